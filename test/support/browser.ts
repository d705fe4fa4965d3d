import { chromium } from "playwright-core";
import { afterAll } from "vitest";
import { findProgram } from "./needs.js";
import { coloursOf, cropped, decode } from "./pictures.js";
import { eventually } from "./server.js";

const OFFLINE = [
  "--disable-gpu",
  "--disable-quic",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

/** Call at the top of a test file. Returns an opener of pages, for which any request outside `url` is a fault. */
export function browsers() {
  let browser;
  afterAll(() => browser?.close());
  return async function open(url, address, viewport = { width: 900, height: 700 }) {
    browser ??= await chromium.launch({ executablePath: findProgram("chromium"), args: OFFLINE });
    const page = await browser.newPage({ viewport });
    const faults: string[] = [];
    page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
    page.on("pageerror", (error) => faults.push(error.message));
    page.on(
      "request",
      (request) =>
        request
          .url()
          .replace(/^blob:.*/, url)
          .startsWith(url) || faults.push(request.url()),
    );
    await page.goto(address);
    const shows = (what, isRight) =>
      eventually(
        `the map shows ${what}`,
        async () => {
          const picture = await decode(await page.locator("#map").screenshot());
          return isRight(coloursOf(cropped(picture, (picture.width >> 1) + 30, (picture.height >> 1) + 30, 40, 40)));
        },
        15_000,
      );
    return { page, faults, shows };
  };
}

/** For looking at, where SKYQUILT_SCREENSHOTS names a folder. */
export async function screenshot(page, name) {
  const folder = process.env.SKYQUILT_SCREENSHOTS;
  if (folder) await page.screenshot({ path: `${folder}/${name}.png` });
}
