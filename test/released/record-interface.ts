// Records what programs may rely on in a release.
// Usage: npx tsx test/released/record-interface.ts BUILT/CHECKOUT test/released/NAME.json
import { mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { run } from "../support/programs.js";
import { askJpip, factsOf } from "./interface.js";

const [root, output] = process.argv.slice(2).map((path) => resolve(path));
const scratch = realpathSync(mkdtempSync(join(tmpdir(), "skyquilt-record-")));
const [plain, packed] = ["a.pgm", "a.j2k"].map((name) => join(scratch, name));
writeFileSync(
  plain,
  Buffer.concat([Buffer.from("P5\n64 64\n255\n"), Uint8Array.from({ length: 4096 }, (_, i) => (i * i) >> 9)]),
);
await run("opj_compress", "-i", plain, "-o", packed, "-n", 3, "-r", 16, "-t", "32,32");
const image = readFileSync(packed);
const { index, answer } = await askJpip(root, scratch, image);
const record = {
  facts: await factsOf(root, scratch),
  examples: Array.from(
    readFileSync(join(root, "docs/library.md"), "utf8").matchAll(/```js\n(.*?)```/gs),
    ([, code]) => code,
  ),
  jpip: { image: image.toString("base64"), index: readFileSync(index, "base64"), answer },
};
writeFileSync(output, `${JSON.stringify(record, undefined, 2)}\n`);
rmSync(scratch, { recursive: true });
