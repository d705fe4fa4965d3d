import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import sharp from "sharp";
import { expect, test } from "vitest";
import * as library from "../../src/index.js";
import { testNeeding } from "../support/needs.js";
import { decode } from "../support/pictures.js";
import { run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { bytesOf, compared, computed, gdalInfo, gdalValues, placedAt } from "./support.js";

const { createFilter, createImage, embed, encode, mosaic, openImage, override, toDisplay, writeGeoTiff } = library;
const folder = scratchFolders();
const withGdal = testNeeding("gdal_translate", "gdaladdo");
const rough = (x, y, band) => (x * 37 + y * y * 11 + band * 50) % 120;
const values = async (image, scene?, options?) => [...(await image.read(scene, options)).data];
const row = (samples, options = {}) =>
  computed(samples.length / (options.bands ?? 1), 1, (x, _, band) => samples[x * (options.bands ?? 1) + band], options);

async function saved(image, options = {}) {
  const path = join(folder(), "image.tif");
  await writeGeoTiff(image, path, options);
  return path;
}

withGdal("a scene at a magnification is the file's overview, or else means", async () => {
  const path = await saved(computed(200, 120, rough, { bands: 2, type: "uint16" }));
  const means = await gdalValues(folder(), path, "uint16", "-r", "average", "-outsize", 50, 30);
  expect(compared((await (await openImage(path)).read({ mag: 0.25 })).data, means).worst).toBeLessThanOrEqual(1);
  await run("gdaladdo", "-q", "-r", "nearest", path, 2, 3);
  const image = await openImage(path);
  expect(image.magnifications).toEqual([1, 1 / 2, 1 / 3]);
  for (const [overview, mag] of [1 / 2, 1 / 3].entries()) {
    const truth = await gdalValues(folder(), path, "uint16", "-ovr", overview, "-srcwin", 0, 0, 200, 120);
    expect((await image.read({ mag })).data).toEqual(truth);
  }
  expect(image.readerScenes({ x: 10, y: 5, width: 10, height: 10, mag: 0.25 })[0].scene.mag).toBe(1 / 3);
});

test.each([1, 0.5, 0.125, 0.3, 2.5])("at mag %s, strips make up the scene, and no edge is empty", async (mag) => {
  const image = computed(203, 131, rough, { bands: 3 });
  const whole = await image.read({ mag });
  expect([whole.width, whole.height]).toEqual([Math.ceil(203 * mag), Math.ceil(131 * mag)]);
  expect(whole.mask.includes(0)).toBe(false);
  const strips = [];
  for await (const strip of image.strips({ mag }, { stripHeight: 7 })) strips.push(strip);
  expect(strips.map(({ y }) => y)).toEqual(Array.from({ length: Math.ceil(whole.height / 7) }, (_, i) => 7 * i));
  expect(Buffer.concat(strips.map(bytesOf)).equals(bytesOf(whole))).toBe(true);
  expect(whole.data.buffer).toBeInstanceOf(ArrayBuffer);
});

test("progress rises to 1, and a signal stops a read before, during and from a timer", async () => {
  const shares = [];
  const image = computed(300, 300, rough);
  await image.read({}, { onProgress: (share) => shares.push(share) });
  expect(shares).toEqual([...new Set(shares)].toSorted());
  expect([shares[0], shares.length > 3, shares.at(-1)]).toEqual([0, true, 1]);
  await expect(image.read({}, { signal: AbortSignal.abort() })).rejects.toMatchObject({ name: "AbortError" });
  const controller = new AbortController();
  const onProgress = (share) => share > 0 && controller.abort("enough");
  await expect(image.read({}, { signal: controller.signal, onProgress })).rejects.toBe("enough");
  const vast = computed(2 ** 18, 2 ** 18, rough).read({ mag: 2 ** -12 }, { signal: AbortSignal.timeout(30) });
  await expect(vast).rejects.toMatchObject({ name: "TimeoutError" });
});

test("bad scenes and arguments are named", async () => {
  const image = computed(100, 80, rough);
  await expect(image.read({ x: 1, width: 50, height: 30, mag: 0.5 })).rejects.toThrow(/50 × 30.*50 × 40.*100 × 80/);
  for (const scene of [{ x: -1 }, { width: 0 }, { y: 0.5 }, { mag: 0 }, { mag: Number.NaN }, { mag: 1e4 }, null])
    await expect(image.read(scene)).rejects.toMatchObject({ code: "bad-argument" });
  await expect(image.strips({}, { stripHeight: 0 }).next()).rejects.toThrow(/stripHeight/);
  for (const change of [{ nodata: [1] }, { noData: 1 }, { bitsPerSample: 9 }, { transform: [0, 0, 0, 0, 0, 0] }])
    expect(() => override(image, change)).toThrow(library.SkyquiltError);
  expect(() => library.selectBands(image, [1])).toThrow(/from 0 to 0/);
  const short = createImage({ width: 2, height: 2, bands: 1, type: "int16", read: () => new Uint8Array(4) });
  await expect(short.read()).rejects.toThrow(/Uint8Array of 4.*Int16Array of 4/);
  await expect(openImage(join(folder(), "none.tif"))).rejects.toThrow(/none.tif: there is no such file/);
  await expect(openImage(join(folder(), "none/none.tif"))).rejects.toThrow(/none.tif: there is no such file/);
  const loop = join(folder(), "loop");
  symlinkSync(loop, loop, "junction");
  for (const path of [loop, join(loop, "a.tif")]) await expect(openImage(path)).rejects.toThrow(/ELOOP/);
  const shown = toDisplay(image);
  await image.close();
  await expect(shown.read()).rejects.toThrow(/closed/);
});

test("what has no imagery is the background, else no-data, else black", async () => {
  const on = (properties) => embed(row([5, 7], properties), { width: 4, height: 1, x: 1 });
  expect(await values(on({}))).toEqual([0, 5, 7, 0]);
  expect(await values(on({ noData: [7] }))).toEqual([7, 5, 7, 7]);
  expect(await values(on({ noData: [7], background: [9] }))).toEqual([9, 5, 9, 9]);
  expect([...(await on({ noData: [7] }).read()).mask]).toEqual([0, 255, 0, 0]);
  expect(await values(override(on({}), { background: [3] }))).toEqual([3, 5, 7, 3]);
});

test("overrides change how samples are shown", async () => {
  const wide = row([0, 1000, 2047], { type: "uint16" });
  const greys = async (changes) => (await values(toDisplay(override(wide, changes)))).filter((_, i) => i % 4 === 0);
  expect(await greys({ bitsPerSample: 11 })).toEqual([0, 125, 255]);
  expect(await greys({ dynamicRange: [0, 1000] })).toEqual([0, 255, 255]);
  expect((await greys({}))[2]).toBeGreaterThan(250);
  const indexed = row([1, 0], { palette: Uint8Array.of(1, 2, 3, 255, 4, 5, 6, 255) });
  expect(await values(toDisplay(indexed))).toEqual([4, 5, 6, 255, 1, 2, 3, 255]);
  expect(await values(row([0, 8], { palette: new Uint8Array(36) }), { mag: 2, height: 1 })).toEqual([0, 0, 8, 8]);
});

test("bands are selected, stretched and converted", async () => {
  const colours = row([255, 0, 0, 10, 20, 40], { bands: 3 });
  expect(await values(library.selectBands(colours, [2, 0]))).toEqual([0, 255, 40, 10]);
  expect(await values(library.transformColor(colours, "gray"))).toEqual([76, 19]);
  const inks = library.transformColor(colours, "cmyk");
  expect(await values(inks)).toEqual([0, 255, 255, 0, 191, 128, 0, 215]);
  expect(await values(library.transformColor(inks, "rgb", "cmyk"))).toEqual([255, 0, 0, 10, 20, 40]);
  const heights = row([-50, 100, 150, 900, -9999], { type: "int16", noData: [-9999] });
  const stretched = await library.stretch(heights, { from: [100, 200], type: "float32" }).read();
  expect([[...stretched.data], [...stretched.mask]]).toEqual([
    [0, 0, 0.5, 1, 0],
    [255, 255, 255, 255, 0],
  ]);
});

test("a mosaic stacks its images, and tells what reaches each", async () => {
  const top = row([1, 0, 1], { noData: [0], ...placedAt(0, 0) });
  const lower = row([2, 2, 2], placedAt(1, 0));
  const far = row([3], placedAt(5, 0));
  const joined = mosaic([top, lower, far]);
  expect(await values(joined)).toEqual([1, 2, 1, 2, 0, 3]);
  expect(joined.transform).toEqual(top.transform);
  expect(joined.readerScenes({ x: 2, width: 3 }).map(({ scene }) => [scene.x, scene.width])).toEqual([
    [2, 1],
    [1, 2],
  ]);
  expect([joined.encodingCost({ x: 3 }), far.encodingCost()]).toEqual([2, 1]);
  expect(joined.describe()).toMatch(/^mosaic: 6 × 1, 1 × uint8, EPSG:32610\n {2}override.*\n {4}own reader/);
  expect(() => mosaic([top, row([1], { type: "int16", ...placedAt(0, 0) })])).toThrow(/int16/);
});

test("half-clear pixels of a mosaic blend with those beneath", async () => {
  const top = row([200, 51], { bands: 2, alphaBand: 1, ...placedAt(0, 0) });
  const lower = row([100, 255], { bands: 2, alphaBand: 1, ...placedAt(0, 0) });
  const { data, mask } = await mosaic([top, lower]).read();
  expect([...data, ...mask]).toEqual([120, 255, 255]);
});

test.each(["bilinear", "cubic"])("an even slope stays even when it is rescaled with %s", async (resampling) => {
  const slope = computed(400, 40, (x) => 10 * x, { type: "float32", ...placedAt(0, 0) });
  for (const mag of [0.7, 0.3, 1.3]) {
    const image = library.rescale(slope, mag, { resampling });
    expect(image.transform[1]).toBeCloseTo(30 / mag);
    const found = await values(image, { x: 10, y: 5, width: 90, height: 1 });
    // Float32 holds a value under 4096 to within 2 ** -13, and it is stored once for each level.
    const { worst } = compared(
      found,
      found.map((_, i) => 10 * ((i + 10.5) / mag - 0.5)),
    );
    expect(worst).toBeLessThan(3 * 2 ** -13);
  }
});

test("a watermark lies in its corner, and shrinks with the image", async () => {
  const marked = library.watermark(
    computed(8, 8, () => 100),
    computed(2, 2, () => 200),
    { margin: 2, opacity: 0.5 },
  );
  const greys = async (scene) => (await values(marked, { ...scene, height: 1 })).filter((_, i) => i % 4 === 0);
  expect(await greys({ y: 4 })).toEqual([100, 100, 100, 100, 150, 150, 100, 100]);
  expect(await greys({ y: 3 })).toEqual(Array(8).fill(100));
  expect(await greys({ y: 2, mag: 0.5 })).toEqual([100, 100, 150, 100]);
});

test("a user's filter is one method, and works beneath others", async () => {
  const source = row([10, 30, 50, 70]);
  const read = async (scene, options) => Float32Array.from((await source.read(scene, options)).data, (v) => v / 4);
  expect(await values(createFilter(source, { type: "float32", read }), { mag: 0.5 })).toEqual([5, 15]);
});

test("the pixel cache saves reads, by key or by the file's version", async () => {
  const options = { folder: folder() };
  let reads = 0;
  const through = async (image, more = {}) => {
    const cached = library.cachePixels(image, { ...options, ...more });
    return values(cached, { mag: 0.5 }).finally(() => cached.close());
  };
  const counting = (value) => computed(4, 2, () => ++reads && value, { type: "float32" });
  expect(await through(counting(1.5), { key: "a" })).toEqual([1.5, 1.5]);
  reads = 0;
  expect([await through(counting(1.5), { key: "a" }), reads]).toEqual([[1.5, 1.5], 0]);
  expect([await through(counting(2)), await through(counting(3))]).toEqual([
    [2, 2],
    [3, 3],
  ]);
  const path = await saved(counting(4));
  expect(await through(await openImage(path))).toEqual([4, 4]);
  await writeGeoTiff(counting(5), path);
  expect(await through(await openImage(path))).toEqual([5, 5]);
});

for (const type of ["uint8", "uint16", "int16", "uint32", "int32", "float32", "float64"]) {
  withGdal(`GDAL reads back a scene of ${type}, with its place, no-data and metadata`, async () => {
    const metadata = { Source: 'Küste & <"co">' };
    const image = computed(90, 70, rough, { bands: 5, type, noData: [3], metadata, ...placedAt(0, 0) });
    const scene = { x: 5, y: 10, width: 30, height: 21, mag: 0.5 };
    const path = await saved(image, { scene, stripHeight: 4 });
    expect(await gdalValues(folder(), path, type)).toEqual((await image.read(scene)).data);
    const info = await gdalInfo(path);
    expect(info.geoTransform).toEqual([500_300, 60, 0, 3_999_400, 0, -60]);
    expect([info.bands[4].noDataValue, info.stac["proj:epsg"]]).toEqual([3, 32610]);
    expect(info.metadata[""]).toMatchObject(metadata);
    expect((await openImage(path)).metadata).toEqual(metadata);
  });
}

withGdal("without no-data, what has no imagery is written as a mask", async () => {
  const canvas = embed(computed(11, 5, rough, { bands: 3 }), { width: 21, height: 9, x: 3, y: 2 });
  const [path, { mask }] = [await saved(canvas), await canvas.read()];
  expect((await gdalInfo(path)).bands).toHaveLength(3);
  expect(await gdalValues(folder(), path, "uint8", "-b", "mask")).toEqual(mask);
  expect((await (await openImage(path)).read()).mask).toEqual(mask);
});

withGdal("a mask is written where no-data or alpha would not tell what has no imagery", async () => {
  const widened = (samples, properties) => embed(row(samples, properties), { width: 3, height: 1 });
  const masked = await openImage(await saved(widened([1, 2], { background: [7] })));
  for (const [image, mask] of [
    [widened([1, 2], { noData: [256] }), [255, 255, 0]],
    [widened([1, 2], { noData: [-9999] }), [255, 255, 0]],
    [override(masked, { noData: [1] }), [0, 255, 0]],
    [library.selectBands(row([1, 255, 2, 0], { bands: 2, alphaBand: 1 }), [1, 0]), [255, 0]],
  ])
    expect([...(await gdalValues(folder(), await saved(image), "uint8", "-b", "mask"))]).toEqual(mask);
});

test("an alpha band may come first, and by itself it is grey", async () => {
  const image = row([1, 255, 2, 51], { bands: 2, alphaBand: 1 });
  expect(override(library.selectBands(image, [1, 0]), placedAt(0, 0)).alphaBand).toBe(0);
  const alone = library.selectBands(image, [1]);
  expect(await library.statistics(alone)).toMatchObject([{ min: 51, max: 255 }]);
  expect(await values(library.stretch(alone))).toEqual([255, 51]);
});

test("a failed write leaves the file that was there", async () => {
  const path = await saved(row([1]));
  await expect(writeGeoTiff(row([2]), path, { signal: AbortSignal.abort() })).rejects.toThrow();
  expect(await values(await openImage(path))).toEqual([1]);
  await expect(writeGeoTiff(row([2]), new library.MemoryStream(new Uint8Array(20)))).rejects.toThrow(/full at byte 20/);
});

test.each(["png", "jpeg", "webp"])("a scene is encoded as %s", async (format) => {
  // As far as the format's own library strays from a flat colour, and a grey for rounding.
  const toleranceFor = async ([r, g, b]) => {
    const plain = sharp({ create: { width: 64, height: 32, channels: 3, background: { r, g, b } } });
    const { data } = await decode(await plain.toFormat(format, format === "png" ? {} : { quality: 75 }).toBuffer());
    return compared(data.subarray(32, 35), [r, g, b]).worst + Number(format !== "png");
  };
  const flat = computed(64, 64, (_, __, band) => [200, 100, 50][band], { bands: 3 });
  const canvas = embed(flat, { width: 128, height: 64 });
  const at = async (image, x) => {
    const path = join(folder(), "picture");
    writeFileSync(path, await encode(image, format, { scene: { y: 32 } }));
    const { data, height } = await decode(path);
    expect(height).toBe(32);
    return [...data.subarray(4 * x, 4 * x + 4)];
  };
  expect(compared(await at(canvas, 8), [200, 100, 50, 255]).worst).toBeLessThanOrEqual(
    await toleranceFor([200, 100, 50]),
  );
  expect((await at(canvas, 120))[3]).toBe(format === "jpeg" ? 255 : 0);
  const onBlue = await at(override(canvas, { background: [0, 0, 255] }), 120);
  expect(compared(onBlue, [0, 0, 255, 255]).worst).toBeLessThanOrEqual(await toleranceFor([0, 0, 255]));
});

test("encoding keeps partial transparency, and blends it with a background once", async () => {
  const tinted = (properties) =>
    computed(16, 16, (_, __, band) => [200, 100, 50, 128][band], { bands: 4, alphaBand: 3, ...properties });
  const firstPixel = async (image, format) => {
    const path = join(folder(), "picture");
    writeFileSync(path, await encode(image, format));
    return (await decode(path)).data.subarray(0, 4);
  };
  expect(compared(await firstPixel(tinted({}), "png"), [200, 100, 50, 128]).worst).toBeLessThanOrEqual(1);
  const onWhite = await firstPixel(tinted({ background: [255, 255, 255] }), "png");
  expect(compared(onWhite, [227, 177, 152, 255]).worst).toBeLessThanOrEqual(1);
});

withGdal("grey of under eight bits is written with its samples, and shows as it did", async () => {
  for (const [samples, properties, shades] of [
    [[0, 1], { bitsPerSample: 1, colorModel: "min-is-white" }, [255, 0]],
    [[0, 5, 15], { bitsPerSample: 4 }, [0, 85, 255]],
  ]) {
    const path = await saved(row(samples, properties));
    expect([...(await gdalValues(folder(), path, "uint8"))]).toEqual(samples);
    expect([...(await gdalValues(folder(), path, "uint8", "-expand", "gray"))]).toEqual(shades);
  }
});

withGdal("an alpha of 12 bits is as opaque in GDAL as it was", async () => {
  const path = await saved(
    row([7, 4095, 8, 2048, 0, 0], { type: "uint16", bands: 2, alphaBand: 1, bitsPerSample: 12 }),
  );
  expect([...(await gdalValues(folder(), path, "uint16", "-b", 1))]).toEqual([7, 8, 0]);
  expect([...(await gdalValues(folder(), path, "uint8", "-b", "mask"))]).toEqual([255, 127, 0]);
});

test("a background is shown as a pixel of the same samples is", async () => {
  for (const [samples, properties, options] of [
    [[10, 20, 30, 40], { bands: 4 }, { bands: [3, 0, 1] }],
    [[10, 20, 30], { bands: 3 }, { bands: [2] }],
    [[3], { colorModel: "min-is-white", bitsPerSample: 4 }, {}],
    [[10, 30, 90], { bands: 3, dynamicRange: [20, 71] }, {}],
    [[30], { dynamicRange: [20, 71] }, { range: [0, 51] }],
  ]) {
    const shown = toDisplay(row(samples, { ...properties, background: samples }), options);
    expect(shown.background.slice(0, 3)).toEqual((await values(shown)).slice(0, 3));
  }
  const jpeg = await encode(embed(row([1], { noData: [-9999] }), { width: 8, height: 8, x: 8 }), "jpeg");
  expect([...(await sharp(jpeg).raw().toBuffer()).subarray(0, 3)]).toEqual([0, 0, 0]);
});

test("the pixel cache changes no pixel at any magnification, no-data included", async () => {
  const holed = computed(20, 12, (x, y, band) => (x < 8 ? -5 : rough(x, y, band)), { type: "int16", noData: [-5] });
  const image = await openImage(await saved(holed));
  const cached = library.cachePixels(image, { folder: folder() });
  for (const mag of [1, 0.5, 0.5, 0.3]) expect(await cached.read({ mag })).toEqual(await image.read({ mag }));
  expect((await values(cached, { mag: 0.5 }))[0]).toBe(-5);
  await cached.close();
});
