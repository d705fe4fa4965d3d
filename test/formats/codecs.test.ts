import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { deflateSync } from "node:zlib";
import fc from "fast-check";
import sharp from "sharp";
import { beforeAll, expect, test } from "vitest";
import { SkyquiltError } from "../../src/base/errors.js";
import { requireLibrary } from "../../src/base/require-library.js";
import { writeGeoTiff } from "../../src/index.js";
import { Display } from "../../src/stages/display.js";
import { Samples } from "../../src/stages/samples.js";
import { computed, placedAt } from "../library/support.js";
import { gdalSamples } from "../support/gdal.js";
import { corpus, testNeeding } from "../support/needs.js";
import { painted, speckle, waves, worstDifference } from "../support/pictures.js";
import { run } from "../support/programs.js";
import { drawn, readFile } from "../support/read.js";
import { scratchFolders } from "../support/scratch.js";
import { joinedNitf, nitfFile } from "./nitf/write.js";
import { openInMemory, translate } from "./samples.js";
import { tiffByHand } from "./tiff-by-hand.js";

const folder = scratchFolders();
const withGdal = testNeeding("gdal_translate");
const noise = (length) => Buffer.from(Array.from({ length }, (_, i) => speckle(i, 0)[0]));
const size = (width, height) => ({ 256: width, 257: height });
const pixelsOf = async (bytes, level = 0) => {
  const reader = await openInMemory({ a: bytes });
  return (await drawn(reader, reader.levels[level].extent, level)).data;
};
let source = "";

beforeAll(async () => {
  source = join(folder(), "source.tif");
  await writeGeoTiff(
    computed(50, 38, (x, y, band) => waves(x + 9 * band, y)[band % 3], { bands: 4, ...placedAt(0, 0) }),
    source,
  );
});

function saved(bytes, name = "a.tif") {
  const path = join(folder(), name);
  writeFileSync(path, bytes);
  return path;
}

async function expectAsGdal(path, tolerance = 0) {
  const [ours, theirs] = [await readFile(path), await gdalSamples(folder(), path)];
  expect(ours.data.length, path).toBe(theirs.length);
  expect(worstDifference(ours, { ...ours, data: theirs }), path).toBeLessThanOrEqual(tolerance);
  return ours.reader;
}

const yCbCr = (across, down, more = {}, pack = (bytes) => bytes) =>
  tiffByHand({
    data: pack(noise(Math.ceil(22 / across) * Math.ceil(14 / down) * (across * down + 2))),
    fields: { ...size(22, 14), 258: [8, 8, 8], 262: 6, 277: 3, 530: [across, down], ...more },
  });

withGdal("CMYK and YCbCr give GDAL's colours", async () => {
  for (const options of ["", "INTERLEAVE=BAND TILED=YES COMPRESS=LZW"])
    await expectAsGdal(await translate(source, folder(), "a.tif", `PHOTOMETRIC=CMYK ${options}`));
  // libtiff converts through tables of integers.
  for (const bytes of [
    yCbCr(1, 1),
    yCbCr(2, 1),
    yCbCr(2, 2, { 259: 8 }, deflateSync),
    yCbCr(1, 1, { 530: [1, 1], 259: 8, 317: 2 }, deflateSync),
  ])
    await expectAsGdal(saved(bytes), 1);
});

withGdal("other codecs go to GDAL, in their own place, and are refused by name where it cannot have them", async () => {
  const wide = "-b 1 -ot UInt16 -scale 0 255 0 4000";
  for (const [name, options] of [
    ["a.jpg", `-of JPEG ${wide}`],
    ["a.ntf", `-of NITF IC=C3 ICORDS=N ${wide}`],
    ["a.tif", "COMPRESS=LZMA"],
  ]) {
    const path = await translate(source, folder(), name, options);
    const { storage, info } = await expectAsGdal(path);
    expect([storage.format.endsWith("through GDAL"), info.crs, info.transform?.[1]]).toEqual([true, "EPSG:32610", 30]);
    await expect(openInMemory({ [name]: readFileSync(path) })).rejects.toThrow(/(JPEG.* bits|LZMA).*only local files/);
  }
});

withGdal("grey and alpha in one JPEG block go to GDAL, as a correction", async () => {
  const path = await translate(source, folder(), "a.tif", "-b 1 -b 2 ALPHA=YES COMPRESS=JPEG");
  expect((await expectAsGdal(path)).info).toMatchObject({ alphaBand: 1, correction: "jpeg-bands" });
  await expect(openInMemory({ a: readFileSync(path) })).rejects.toThrow(/JPEG with 2 bands.*only local files/);
});

withGdal("an Esri header that gives no type has the one that fills its file", async () => {
  const types = [];
  for (const bytes of [1, 2, 4]) {
    const path = saved(Buffer.from(Float32Array.from(noise(8 * bytes)).buffer), "a.bil");
    writeFileSync(path.replace(/bil$/, "hdr"), "ncols 8\nnrows 4\nbyteorder LSBFIRST\n");
    const { type, correction } = (await expectAsGdal(path)).info;
    types.push([type, correction]);
  }
  expect(types).toEqual([
    ["uint8", undefined],
    ["uint16", "nbits"],
    ["float32", "nbits"],
  ]);
});

withGdal("raw samples of few bits are read as GDAL wrote them, and packed ones as their header says", async () => {
  for (const bits of [1, 4]) {
    const options = `-of EHdr NBITS=${bits} -b 1 -b 2 -scale 0 255 0 ${2 ** bits - 1}`;
    const path = await translate(source, folder(), "a.bil", options);
    expect((await expectAsGdal(path)).info.bitsPerSample).toBe(bits);
  }
  const packed = { "a.bil": Buffer.of(0x12, 0x30), "a.hdr": Buffer.from("NROWS 1\nNCOLS 3\nNBITS 4") };
  const reader = await openInMemory(packed);
  expect([...(await drawn(reader, reader.bounds)).data, reader.info.correction]).toEqual([1, 2, 3, undefined]);
});

withGdal("an ENVI header's keys may have underscores, as in GDAL", async () => {
  const path = saved(noise(70), "a.dat");
  const corrections = [];
  for (const more of ["header_offset = 6\ndata_type = 1", "sensor_type = Unknown\ndata type = 1"]) {
    writeFileSync(path.replace(/dat$/, "hdr"), `ENVI\nsamples = 8\nlines = 8\nbands = 1\n${more}\n`);
    corrections.push((await expectAsGdal(path)).info.correction);
  }
  expect(corrections).toEqual(["envi-keys", undefined]);
});

withGdal("an ENVI header's minutes and seconds of arc are placed as GDAL places them", async () => {
  for (const units of ["Degrees", "Minutes", "Seconds"]) {
    const path = saved(noise(64), "a.dat");
    const map = `{Geographic Lat/Lon, 1.5, 1.5, 120, 60, 0.5, 0.25, WGS-84, units=${units}}`;
    writeFileSync(path.replace(/dat$/, "hdr"), `ENVI\nsamples = 8\nlines = 8\nbands = 1\nmap info = ${map}\n`);
    const [ours, theirs] = [await readFile(path), await readFile(await translate(path, folder(), "a.tif"))];
    expect(ours.reader.info.transform).toEqual(theirs.reader.info.transform?.map((term) => expect.closeTo(term, 9)));
    expect(!!ours.reader.info.placeCorrection).toBe(units !== "Degrees");
  }
});

withGdal("what libtiff and libjpeg only warn of is read", async () => {
  const data = noise(64);
  const grey = (fields, more = {}) => tiffByHand({ data, fields: { ...size(8, 8), ...fields }, ...more });
  const corrections = [];
  for (const bytes of [
    grey({}),
    grey({ 279: 0 }),
    grey({ 279: undefined }),
    grey({ 279: 9999 }),
    grey({ 259: 8, 279: 0 }, { data: deflateSync(data) }),
    grey({}, { next: 99_999 }),
    grey({}, { next: 8 + data.length }),
  ])
    corrections.push((await expectAsGdal(saved(bytes))).info.correction);
  expect(corrections.slice(0, 2)).toEqual([undefined, "byte-count"]);

  const raw = { width: 40, height: 40, channels: 4 } as const;
  const jpeg = await sharp(painted(40, 40, waves).data, { raw })
    .removeAlpha()
    .jpeg()
    .toBuffer();
  const padded = (at) => saved(Buffer.concat([jpeg.subarray(0, at), Buffer.alloc(24), jpeg.subarray(at)]), "a.jpg");
  await expectAsGdal(padded(jpeg.indexOf("ffc4", 0, "hex")), 1);
  expect((await expectAsGdal(padded(-2), 1)).info.correction).toBe("padding");
});

const pyramid = () =>
  tiffByHand({
    data: noise(256),
    fields: size(16, 16),
    children: [8, 4].map((side) => ({
      data: Buffer.alloc(side * side, side),
      fields: { 254: 1, ...size(side, side) },
    })),
  });

test("overviews in SubIFDs are levels", async () => {
  expect([await pixelsOf(pyramid(), 1), await pixelsOf(pyramid(), 2)]).toEqual([
    Buffer.alloc(64, 8),
    Buffer.alloc(16, 4),
  ]);
});

async function jpegXl(picture) {
  const encoder = await import("@jsquash/jxl/codec/enc/jxl_enc.js");
  const { defaultOptions } = await import("@jsquash/jxl/meta.js");
  const wasmBinary = readFileSync(requireLibrary.resolve("@jsquash/jxl/codec/enc/jxl_enc.wasm"));
  const { encode } = await encoder.default({ wasmBinary } as never);
  const options = { ...defaultOptions, effort: 1, quality: 100, lossless: true };
  return Buffer.from(encode(picture.data, picture.width, picture.height, options));
}

test("JPEG XL in a TIFF is decoded, and a block of another size is refused", async () => {
  const picture = painted(30, 20, waves);
  const data = await jpegXl(picture);
  const tiff = (width) =>
    tiffByHand({ data, fields: { ...size(width, 20), 258: [8, 8, 8], 259: 52546, 262: 2, 277: 3 } });
  expect(await pixelsOf(tiff(30))).toEqual(Buffer.from(picture.data.filter((_, i) => i % 4 < 3)));
  await expect(pixelsOf(tiff(20))).rejects.toThrow("a JPEG XL block is 30 × 20");
});

const segment = (value, width, height, more = {}) =>
  nitfFile(Buffer.alloc(width * height, value), { width, height, ...more });
const attached = () =>
  joinedNitf([
    segment(1, 4, 2),
    segment(2, 4, 2, { level: 2, attachedTo: 1, at: [0, 2] }),
    segment(3, 4, 1, { level: 3, attachedTo: 2, at: [0, 2] }),
    segment(9, 2, 2, { level: 4 }),
  ]);

test("a NITF's segments are joined, and an image that does not continue them is named", async () => {
  const reader = await openInMemory({ a: attached() });
  expect([...(await drawn(reader)).data]).toEqual([1, 1, 2, 2, 3].flatMap((value) => Array(4).fill(value)));
  expect(reader.storage.omitted).toMatch(/of its 4 images.*: 4;/);

  const corners = (west) =>
    `N${[
      [0, 3],
      [3, 3],
      [3, 0],
      [0, 0],
    ]
      .map(([x, y]) => `10${west + 10 * x}${4_000_000 + 10 * y}`)
      .join("")}`;
  const pair = await openInMemory({
    a: joinedNitf([500_040, 500_000].map((west, i) => segment(i + 1, 4, 4, { corners: corners(west) }))),
  });
  expect([...(await drawn(pair)).data.subarray(0, 8)]).toEqual([2, 2, 2, 2, 1, 1, 1, 1]);
  expect(pair.info.transform[0]).toBeCloseTo(499_995);
});

test("damage to any of these gives pixels or a named error", async () => {
  const xl = tiffByHand({ data: await jpegXl(painted(8, 8, waves)), fields: { ...size(8, 8), 259: 52546 } });
  for (const sound of [yCbCr(2, 2), pyramid(), attached(), xl]) {
    const property = fc.asyncProperty(
      fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 }),
      async (changes) => {
        const bytes = Buffer.from(sound);
        for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
        await openInMemory({ a: bytes })
          .then((reader) => drawn(reader, { x: 0, y: 0, width: 1, height: 1 }))
          .catch((error) => expect(error).toBeInstanceOf(SkyquiltError));
      },
    );
    await fc.assert(property, { seed: 18, numRuns: 150 });
  }
});

withGdal("three bands of many cost three bands of reads, however they are stored apart", async () => {
  const [side, bands, chosen] = [128, 40, [30, 4, 17]];
  const cube = join(folder(), "cube.tif");
  const valueAt = (x, y, band) => (x < 8 ? 0 : 1 + ((x + 3 * y + 5 * band) % 250));
  await writeGeoTiff(computed(side, side, valueAt, { bands, noData: [0] }), cube);
  const expected = painted(side, side, (x, y) => (x < 8 ? [0, 0, 0, 0] : chosen.map((band) => valueAt(x, y, band))));
  for (const [name, options, sidecar] of [
    ["a.tif", "INTERLEAVE=BAND TILED=YES BLOCKXSIZE=64 BLOCKYSIZE=64"],
    ["a.dat", "-of ENVI INTERLEAVE=BSQ", "a.hdr"],
    ["a.dat", "-of ENVI INTERLEAVE=BIL", "a.hdr"],
    ["a.ntf", "-of NITF", "a.ntf.aux.xml"],
  ]) {
    const home = folder();
    await translate(cube, home, name, options);
    const files = Object.fromEntries(
      [name, sidecar].filter(Boolean).map((one) => [one, readFileSync(join(home, one))]),
    );
    const reads = [];
    const reader = await openInMemory(files, reads);
    reads.length = 0;
    expect(worstDifference(await drawn(new Display(reader, { bands: chosen })), expected), options).toBe(0);
    const values = await drawn(new Samples(reader, { bands: [30], validity: { bands: chosen } }));
    expect(values.data[20]).toBe(valueAt(20, 0, 30));
    expect(
      reads.reduce((sum, length) => sum + length),
      options,
    ).toBeLessThan(3.2 * side * side);
  }
});

testNeeding("corpus", "gdalwarp")("a NITF's separate images lie where GDAL puts each", async () => {
  const path = corpus("nitf/ns3361c.nsf");
  const reader = await openInMemory({ a: readFileSync(path) });
  const { width, height } = reader.bounds;
  const [west, across, , north, , down] = reader.info.transform;
  const box = [west, north + height * down, west + width * across, north];
  const theirs = join(folder(), "a.raw");
  const images = [0, 1, 2, 3].map((n) => `NITF_IM:${n}:${path}`);
  await run("gdalwarp", "-q", "-of", "ENVI", "-te", box, "-ts", width, height, images, theirs);
  const [ours, truth] = [(await drawn(reader)).data, readFileSync(theirs)];
  // An image's edge is rounded to a pixel of the whole, which moves some rows by one.
  const isNear = (value, at) => [0, -width, width].some((step) => truth[at + step] === value);
  expect(ours.filter(isNear).length / ours.length).toBeGreaterThan(0.99);
});
