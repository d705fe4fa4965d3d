import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { expect } from "vitest";
import { apply } from "../../src/geo/affine.js";
import { getCrs } from "../../src/geo/crs.js";
import { MASK, Raster } from "../../src/raster/raster.js";
import { SAMPLE_ARRAYS } from "../../src/raster/sample-types.js";
import { computeMask } from "../../src/raster/validity.js";
import { validityRule } from "../../src/stages/display.js";
import { corpus, lack, testNeeding } from "../support/needs.js";
import { readFile } from "../support/read.js";

// biome-ignore lint/suspicious/noExplicitAny: GDAL's answers, as the corpus's README describes them.
const files: Record<string, any> = lack("corpus")
  ? {}
  : JSON.parse(readFileSync(corpus("expected.json"), "utf8")).files;

testNeeding("corpus")("the corpus is whole", () => expect(Object.keys(files).length).toBeGreaterThanOrEqual(79));

for (const [path, expected] of Object.entries(files)) {
  testNeeding("corpus")(`${path} is read and placed as GDAL has it`, async () => {
    const { reader, width, height, data, mask } = await readFile(corpus(path));
    const { info } = reader;
    const type = expected.dataType.toLowerCase().replace("byte", "uint8");
    expect([width, height, info.bands, info.type]).toEqual([expected.width, expected.height, expected.bands, type]);
    if (expected.nodata !== null)
      expect(Math.fround(info.noData?.[0] ?? 0.5)).toBe(Math.fround(Number(expected.nodata)));
    if (expected.driver === "GTiff")
      expect(reader.levels.slice(1).map(({ extent }) => [extent.width, extent.height])).toEqual(
        expected.overviews.toSorted((a, b) => b[0] - a[0]),
      );

    const Samples = SAMPLE_ARRAYS[info.type];
    const samples = new Samples(Uint8Array.from(data).buffer) as Float64Array;
    for (const [band, { mean, sha256 }] of expected.bandStats.entries()) {
      const plane = new Samples(new ArrayBuffer(data.length / info.bands)) as Float64Array;
      let [sum, count] = [0, 0];
      for (let i = 0; i < plane.length; i++) {
        plane[i] = samples[i * info.bands + band];
        if (plane[i] === expected.nodata) continue;
        sum += plane[i];
        count++;
      }
      // The JPEG addon uses the fast inverse DCT, which rounds down.
      if (expected.lossy) expect(Math.abs(sum / count - mean)).toBeLessThan(2);
      else expect(createHash("sha256").update(plane).digest("hex"), `band ${band + 1}`).toBe(sha256);
    }

    const validity = validityOf(info, width, height, data, mask);
    const valid = validity.reduce((count, byte) => count + Number(byte > 0), 0);
    expect(Math.abs(valid - expected.validPixels)).toBeLessThanOrEqual(
      expected.lossy && expected.mask === "nodata" ? valid / 100 : 0,
    );
    for (const { x, y, values, rgba } of expected.probes) {
      const at = (y * width + x) * info.bands;
      if (expected.lossy)
        for (const [band, value] of values.entries())
          expect(Math.abs(samples[at + band] - value)).toBeLessThanOrEqual(3);
      if (rgba?.[3] && info.palette)
        expect([...info.palette.subarray(4 * samples[at], 4 * samples[at] + 3)]).toEqual(rgba.slice(0, 3));
    }

    expect(!!info.transform).toBe(!!expected.geotransform);
    if (!info.transform) return;
    const corners = {
      upperLeft: [0, 0],
      upperRight: [width, 0],
      lowerRight: [width, height],
      lowerLeft: [0, height],
      center: [width / 2, height / 2],
    };
    const pixel = Math.hypot(expected.geotransform[1], expected.geotransform[4]);
    for (const [x, y] of Object.values(corners)) {
      const [ours, theirs] = [apply(info.transform, x, y), apply(expected.geotransform, x, y)];
      expect(Math.hypot(ours[0] - theirs[0], ours[1] - theirs[1]) / pixel).toBeLessThan(0.01);
    }
    expect(!!info.crs).toBe(!!expected.proj4);
    if (expected.epsg) expect(info.crs).toBe(`EPSG:${expected.epsg}`);
    for (const [name, theirs] of Object.entries<number[] | null>(expected.wgs84Corners ?? {})) {
      const ours = getCrs(info.crs as string).toWgs84(...apply(info.transform, corners[name][0], corners[name][1]));
      expect(!!ours, name).toBe(!!theirs);
      if (!ours || !theirs) continue;
      const east = (((ours[0] - theirs[0] + 540) % 360) - 180) * Math.cos((theirs[1] * Math.PI) / 180);
      // PROJ picks a NAD27 shift for each point, and we pick one for the system.
      expect(Math.hypot(east, ours[1] - theirs[1]) * 111_320, name).toBeLessThan(
        expected.proj4.includes("NAD27") ? 10 : 0.1,
      );
    }
  });
}

/** GDAL's mask of the first band. */
function validityOf(info, width, height, data, mask) {
  const rect = { x: 0, y: 0, width, height };
  using pixels = Raster.allocate(rect, info);
  using validity = Raster.allocate(rect, MASK);
  pixels.bytes().set(data);
  pixels.mask?.bytes().set(mask);
  const rule = validityRule(info, {});
  computeMask(pixels, { ...rule, noData: mask || !info.noData ? [] : rule.noData.slice(0, 1) }, validity);
  return Uint8Array.from(validity.bytes());
}
