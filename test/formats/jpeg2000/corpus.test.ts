import { readFileSync } from "node:fs";
import { expect } from "vitest";
import { gdalSamples } from "../../support/gdal.js";
import { corpus, lack, testNeeding } from "../../support/needs.js";
import { readFile } from "../../support/read.js";
import { scratchFolders } from "../../support/scratch.js";
import { worstDifference } from "./support.js";

const folder = scratchFolders()();
const files = lack("corpus") ? { "jp2/": {} } : JSON.parse(readFileSync(corpus("expected.json"), "utf8")).files;

for (const [path, expected] of Object.entries<typeof files>(files).filter(([path]) => /^(jp2|nitf)\//.test(path))) {
  testNeeding("corpus", "gdal_translate")(`${path} has GDAL's samples, in GDAL's place`, async () => {
    const { reader, data, width, height } = await readFile(corpus(path));
    const { type, bands, transform, crs, noData } = reader.info;
    expect([width, height, bands]).toEqual([expected.width, expected.height, expected.bands]);
    expect(noData?.[0] ?? null).toBe(expected.nodata);
    const allowed = expected.lossy && expected.compression !== "M4" ? 1 : 0;
    expect(worstDifference(data, await gdalSamples(folder, corpus(path)), type)).toBeLessThanOrEqual(allowed);
    if (expected.crsFrom === "prj") return;
    expect(crs).toBe(expected.epsg ? `EPSG:${expected.epsg}` : undefined);
    expect(transform).toEqual(expected.geotransform?.map((value) => expect.closeTo(value, value > 360 ? 6 : 10)));
  });
}
