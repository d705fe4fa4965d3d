import { readFileSync } from "node:fs";
import { expect } from "vitest";
import { gdalSamples } from "../../support/gdal.js";
import { corpus, lack, testNeeding } from "../../support/needs.js";
import { readFile } from "../../support/read.js";
import { scratchFolders } from "../../support/scratch.js";
import { worstDifference } from "./support.js";

const folder = scratchFolders()();
const files = lack("corpus")
  ? { "jp2/": { lossy: true } }
  : JSON.parse(readFileSync(corpus("expected.json"), "utf8")).files;

for (const [path, expected] of Object.entries<typeof files>(files).filter(([path]) => /^(jp2|nitf)\//.test(path))) {
  // Hashes settle the lossless files.
  if (!expected.lossy) continue;
  testNeeding("corpus", "gdal_translate")(`every sample of ${path} is close to GDAL's`, async () => {
    const { reader, data } = await readFile(corpus(path));
    // The JPEG addon uses the fast inverse DCT.
    const allowed = { M4: 0, C3: 5 }[expected.compression] ?? 1;
    const theirs = await gdalSamples(folder, corpus(path));
    expect(worstDifference(data, theirs, reader.info.type)).toBeLessThanOrEqual(allowed);
  });
}
