import { readdirSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import sharp from "sharp";
import { beforeAll, describe, expect, test } from "vitest";
import { JpegEncoder } from "../../src/encode/jpeg.js";
import { PICTURE, Raster } from "../../src/raster/raster.js";
import { gdalwarp } from "../support/gdal.js";
import { writeQuilt } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import { decode, displacement, meanDifference, painted, speckle, waves, worstDifference } from "../support/pictures.js";
import { scratchFolders } from "../support/scratch.js";
import { servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();

function ours({ width, height, data }, quality, stripRows = height) {
  const encoder = new JpegEncoder(height, quality);
  for (let y = 0; y < height; y += stripRows) {
    using strip = Raster.allocate({ x: 0, y, width, height: Math.min(stripRows, height - y) }, PICTURE);
    strip.bytes().set(data.subarray(y * width * 4, (y + strip.height) * width * 4));
    encoder.add(strip);
  }
  return Buffer.concat(encoder.finish());
}

const libjpeg = ({ width, height, data }, quality) =>
  sharp(data, { raw: { width, height, channels: 4 } })
    .removeAlpha()
    .jpeg({ quality, optimiseCoding: false, chromaSubsampling: "4:2:0" })
    .toBuffer();

/** It may lose what libjpeg does, and round once more: by a grey of luma, and one of chroma, which counts for 1.8. */
async function expectLikeLibjpeg(jpeg, picture, quality) {
  const [mine, theirs] = [await decode(jpeg), await decode(await libjpeg(picture, quality))];
  expect(worstDifference(mine, picture)).toBeLessThanOrEqual(worstDifference(theirs, picture) + 3);
  expect(meanDifference(mine, picture)).toBeLessThan(meanDifference(theirs, picture) + 1);
}

/** Its quantisers, frame and Huffman tables. */
function tablesOf(jpeg) {
  const found = { 192: "", 196: "", 219: "" };
  for (let at = 2; jpeg[at + 1] !== 0xda; at += 2 + jpeg.readUInt16BE(at + 2))
    if (jpeg[at + 1] in found) found[jpeg[at + 1]] += jpeg.toString("hex", at + 4, at + 2 + jpeg.readUInt16BE(at + 2));
  return found;
}

const extreme = (isOn) => Array(3).fill(isOn ? 255 : 0);
/** Between them: the largest coefficients and steps of the mean, long runs of zeros, and much stuffing. */
const PATTERNS = {
  waves,
  speckle,
  checks: (x, y) => extreme((x + y) % 2),
  blocks: (x, y) => extreme(((x >> 3) + (y >> 3)) % 2),
  halves: (x) => extreme(x % 8 < 4),
  "black and white noise": (x, y) => extreme(speckle(x, y)[2] & 16),
  "blue and yellow": (x, y) => (((x >> 1) + (y >> 4)) % 2 ? [0, 0, 255] : [255, 255, 0]),
  "red and cyan": (x) => ((x >> 4) % 2 ? [255, 0, 0] : [0, 255, 255]),
  "faint checks": (x, y) => Array(3).fill(120 + 12 * ((x + y) % 2)),
};

describe("the encoder", () => {
  test.each(Object.keys(PATTERNS))("has libjpeg's tables, size and fidelity for %s", async (name) => {
    const picture = painted(208, 112, PATTERNS[name]);
    for (const quality of [1, 20, 50, 75, 85, 95, 100]) {
      const [mine, theirs] = [ours(picture, quality), await libjpeg(picture, quality)];
      expect(tablesOf(mine)).toEqual(tablesOf(theirs));
      expect(mine.length).toBeLessThan(1.05 * theirs.length);
      const bound = 1.05 * meanDifference(await decode(theirs), picture) + 1;
      expect(meanDifference(await decode(mine), picture), `quality ${quality}`).toBeLessThan(bound);
    }
  });

  test("takes any size, and gives the same bytes strip by strip", async () => {
    const side = fc.integer({ min: 1, max: 100 });
    await fc.assert(
      fc.asyncProperty(side, side, fc.constantFrom(16, 32, 48), async (width, height, stripRows) => {
        const picture = painted(width, height, waves);
        const whole = ours(picture, 95);
        expect(ours(picture, 95, stripRows).equals(whole)).toBe(true);
        await expectLikeLibjpeg(whole, picture, 95);
      }),
      { seed: 81, numRuns: 80 },
    );
  });

  test("writes noise that takes several parts", async () => {
    const picture = painted(1500, 500, PATTERNS["black and white noise"]);
    const jpeg = ours(picture, 100);
    expect(jpeg.length).toBeGreaterThan(2 ** 20);
    await expectLikeLibjpeg(jpeg, picture, 100);
  });
});

describe("a map scaled as planes", () => {
  const images = folder();
  const [UTM, MERCATOR] = ["EPSG:32610", "EPSG:3857"];
  const CORNERS = { [UTM]: [500_010.3, 3_999_660.1], [MERCATOR]: [-13_692_280.2, 4_320_110.7] };
  const boxAt = (crs, size, width, height, shift = 0) => {
    const [west, south] = CORNERS[crs].map((edge) => edge + shift);
    return [west, south, west + size * width, south + size * height];
  };
  const AS_JPEG = { format: "image/jpeg", transparent: false };
  let plain;
  let cached;
  let oddBlocks;

  beforeAll(async () => {
    writeQuilt(images, [0, 301, 900], [0, 255, 700], waves, { west: 500_003.5, north: 4_000_001.5, size: 0.5 });
    const start = (more) => {
      const caches =
        more === undefined ? "" : `<IndexPixelCache enabled="true" ${more}/><WarpPixelCache enabled="true" ${more}/>`;
      return serve(writeConfig(folder(), { waves: images }, { caches, globals: "<JpegQuality>95</JpegQuality>" }));
    };
    [plain, cached, oddBlocks] = await Promise.all([start(), start(""), start('tileWidth="101" tileHeight="77"')]);
  });

  testNeeding("gdalwarp")("lies where gdalwarp's does, in each colour", async () => {
    const files = readdirSync(images, { recursive: true }).flatMap((name) =>
      name.endsWith(".tif") ? join(images, name) : [],
    );
    const only = ({ width, height, data }, band) => ({
      width,
      height,
      data: data.map((value, i) => (i % 4 === 3 ? value : data[i - (i % 4) + band])),
    });
    for (const [crs, size] of [
      [UTM, 0.39],
      [UTM, 0.79],
      [MERCATOR, 0.66],
      [MERCATOR, 1.07],
    ]) {
      const box = boxAt(crs, size, 333, 251);
      const [map, truth] = [
        await cached.map("waves", crs, box, 333, 251, AS_JPEG),
        await gdalwarp(folder(), files, crs, box, 333, 251),
      ];
      // What libjpeg would lose of gdalwarp's picture, and a grey for the rounding of two resamplings.
      const lost = meanDifference(await decode(await libjpeg(truth, 95)), truth);
      expect(meanDifference(map, truth)).toBeLessThan(lost + 1);
      for (const band of [0, 1]) expect(displacement(only(map, band), only(truth, band))).toBeLessThan(0.05);
    }
  });

  test("is the same bytes cold and warm, with any blocks, and at the imagery's edge", async () => {
    const [side, size] = [fc.integer({ min: 1, max: 300 }), fc.integer({ min: 35, max: 130 }).map((cm) => cm / 100)];
    await fc.assert(
      fc.asyncProperty(
        fc.constantFrom(UTM, MERCATOR),
        size,
        side,
        side,
        fc.integer({ min: -20, max: 120 }),
        async (crs, size, width, height, shift) => {
          const ask = async (server, more = AS_JPEG) =>
            (await server.getMap("waves", crs, boxAt(crs, size, width, height, shift), width, height, more)).body;
          const cold = await ask(cached);
          for (const server of [cached, cached, oddBlocks, ...(crs === UTM ? [plain] : [])])
            expect((await ask(server)).equals(cold)).toBe(true);
          const lossless = await decode(await ask(cached, { transparent: false }));
          await expectLikeLibjpeg(cold, lossless, 95);
        },
      ),
      { seed: 420, numRuns: 25 },
    );
    expect(await cached.blocks("warp", "hit")).toBeGreaterThan(0);
  });
});
