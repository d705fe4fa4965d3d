import { symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { buildSync } from "esbuild";
import sharp from "sharp";
import { expect, test } from "vitest";
import { painted, speckle } from "../support/pictures.js";
import { run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";

const folder = scratchFolders()();
symlinkSync(resolve("node_modules"), join(folder, "node_modules"), "junction");
const PROGRAM = `
  import { readFileSync } from "node:fs";
  import { isMainThread, parentPort, workerData } from "node:worker_threads";
  import { endThread, startThread } from "./src/base/threads.js";
  import { decodeJpeg } from "./src/formats/jpeg-decoder.js";
  if (isMainThread) {
    const thread = startThread("test/program.mjs", readFileSync(process.argv[2]));
    thread.once("message", () => setTimeout(async () => {
      if (process.argv[3] === "endThread") await endThread(thread);
      console.log("ended");
      process.exit(0);
    }, 20));
  } else {
    const [jpeg, pixels] = [Buffer.from(workerData), Buffer.alloc(512 * 512 * 3)];
    for (await decodeJpeg(jpeg, 3, pixels), parentPort.postMessage("busy"); ; ) await decodeJpeg(jpeg, 3, pixels);
  }`;

test.each(["endThread", "process.exit"])("%s does not abort a process whose thread is decoding JPEG", async (how) => {
  const outfile = join(folder, "dist", "test", "program.mjs");
  const stdin = { contents: PROGRAM, resolveDir: resolve(".") };
  buildSync({ stdin, outfile, bundle: true, packages: "external", platform: "node", format: "esm" });
  const jpeg = sharp(painted(512, 512, speckle).data, { raw: { width: 512, height: 512, channels: 4 } }).jpeg();
  writeFileSync(join(folder, "a.jpg"), await jpeg.toBuffer());
  expect(await run(process.execPath, outfile, join(folder, "a.jpg"), how)).toBe("ended\n");
});
