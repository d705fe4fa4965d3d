import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect } from "vitest";
import { browsers } from "../../support/browser.js";
import { lack, testNeeding } from "../../support/needs.js";
import { coloursOf, decode } from "../../support/pictures.js";
import { lonLatAt } from "../../support/places.js";
import { attempt } from "../../support/programs.js";
import { scratchFolders } from "../../support/scratch.js";
import { servers } from "../../support/server.js";
import { DAYS, numpy, writeDeliveries } from "./support.js";

const root = scratchFolders()();
const [start, open] = [servers(), browsers()];
const blockOf = (language) => readFileSync("docs/scenes.md", "utf8").split(`\`\`\`${language}\n`)[1].split("```")[0];
let server;

beforeAll(async () => {
  if (lack("gdalinfo")) return;
  await writeDeliveries(root, "cog");
  renameSync(join(root, "cog"), join(root, "sentinel"));
  writeFileSync(join(root, "config.xml"), blockOf("xml"));
  server = await start([join(root, "config.xml"), "--cache", join(root, "cache")]);
});

testNeeding("gdalinfo", "curl")("the manual's Sentinel-2 example runs as it is written", async () => {
  const field = {
    type: "Polygon",
    coordinates: [[lonLatAt(1, 1), lonLatAt(499, 1), lonLatAt(499, 499), lonLatAt(1, 499), lonLatAt(1, 1)]],
  };
  writeFileSync(join(root, "field.geojson"), JSON.stringify(field));
  const script = blockOf("sh").replace("http://localhost:8080", server.url);
  expect(await attempt("sh", ["-ec", script], { cwd: root })).toMatchObject({ code: 0 });
  for (const name of ["june.png", "water.png"])
    expect(coloursOf(await decode(join(root, name))).length).toBeGreaterThan(50);
  const [{ series }, { bands }] = ["series", "figures"].map((name) =>
    JSON.parse(readFileSync(join(root, `${name}.json`), "utf8")),
  );
  const truth = await numpy(
    root,
    {
      greenest: "float(np.nanmax(read('greenest.tif')))",
      moisture: "index(july('B08'), july('B11', step=2))[:50, :50].mean()",
    },
    "july = lambda code, **more: read(f'sentinel/*0701T*/{code}.tif', 1e-4, -0.1, **more)",
  );
  expect(series.map(({ date }) => date)).toEqual(DAYS);
  expect(truth.greenest).toBeCloseTo((0.46 - 0.03) / (0.46 + 0.03), 1);
  expect([bands[0].count, bands[0].mean]).toEqual([2500, expect.closeTo(truth.moisture, 5)]);
});

testNeeding("gdalinfo", "chromium")(
  "the viewer draws an expression, plots its values, and keeps all in its address",
  async () => {
    const { page, faults, shows } = await open(server.url, server.url, { width: 1100, height: 900 });
    const spread = (colour) => Math.max(...colour.split(",", 3)) - Math.min(...colour.split(",", 3));
    const isGrey = (colours) => colours.length > 5 && colours.every((colour) => spread(colour) < 4);
    await shows("true colour", (colours) => colours.length > 100);
    await page.click("#analysis summary");
    await page.selectOption("#source", "expression");
    await page.fill("#expression", "nir / <b>rde");
    await page.press("#expression", "Enter");
    await expect.poll(() => page.textContent("#mistake")).toContain("character 7");
    faults.length = 0;
    await page.fill("#expression", "nir + red");
    await page.selectOption("#colours", "gray");
    await expect.poll(() => page.url()).toContain("colormap_name=gray");
    await page.waitForSelector("#histogram svg");
    await page.click("#fit");
    await expect.poll(() => page.url()).toMatch(/rescale=0\.\d+(,|%2C)[01]\./);
    await shows("greys", isGrey);

    await page.mouse.click(600, 300);
    await page.waitForSelector("#info svg");
    await page.click("#draw");
    await page.mouse.click(500, 500);
    await page.mouse.dblclick(800, 550);
    await page.waitForSelector("#profile svg");
    await expect.poll(() => page.url()).toContain("line=");

    const again = await open(server.url, page.url(), { width: 1100, height: 900 });
    for (const part of ["#profile svg", "#info svg", "#histogram svg", "#legend img"])
      await again.page.waitForSelector(part);
    expect(await again.page.inputValue("#expression")).toBe("nir + red");
    await again.shows("the same greys", isGrey);
    expect([...faults, ...again.faults]).toEqual([]);
  },
);
