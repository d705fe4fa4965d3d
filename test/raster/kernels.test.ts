// Each SIMD kernel beside a plain version of what it should do.
import fc from "fast-check";
import { expect, test } from "vitest";
import { Entry } from "../../src/cache/entry.js";
import { Allocation } from "../../src/raster/heap.js";
import { kernels } from "../../src/raster/kernels.js";
import { paint } from "../../src/raster/paint.js";
import { flatten, pictureOps, unpremultiply } from "../../src/raster/picture-ops.js";
import { PICTURE, Raster } from "../../src/raster/raster.js";
import { LINEAR, NEAREST, planAxis } from "../../src/raster/resampling.js";
import { SAMPLE_ARRAYS } from "../../src/raster/sample-types.js";

const check = (name, body) =>
  test(name, () =>
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 2 ** 30 }), (seed) => {
        let state = seed;
        body((below) => {
          state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
          return Math.floor((state / 2 ** 32) * below);
        });
      }),
      { seed: 2, numRuns: 60 },
    ),
  );

const sized = (width, height) => ({ x: 0, y: 0, width, height });
const at = (raster, x, y) => [...raster.window({ x, y, width: 1, height: 1 }).bytes()];
const pixelsOf = (raster) =>
  Array.from({ length: raster.width * raster.height }, (_, i) =>
    at(raster, raster.x + (i % raster.width), raster.y + Math.floor(i / raster.width)),
  );
const plainly = (raster, pixelAt) =>
  Array.from({ length: raster.width * raster.height }, (_, i) =>
    pixelAt(raster.x + (i % raster.width), raster.y + Math.floor(i / raster.width)),
  );
const channels = (pick) => [0, 1, 2, 3].map(pick);

function expectNear(actual, expected, tolerance) {
  const wanted = expected.flat();
  expect(Math.max(...actual.flat().map((value, i) => Math.abs(value - wanted[i])))).toBeLessThanOrEqual(tolerance);
}

/** Premultiplied, with each alpha drawn from `alphas`. */
function picture(random, rect, alphas) {
  const raster = Raster.allocate(rect, PICTURE);
  const bytes = raster.bytes();
  for (let i = 0; i < bytes.length; i += 4) {
    const alpha = alphas[random(alphas.length)];
    bytes.set([random(alpha + 1), random(alpha + 1), random(alpha + 1), alpha], i);
  }
  return raster;
}
const anyAlphas = (random) => [[255], [0], [0, 255], [0, 1, 77, 254, 255, 255, 255]][random(4)];
const anySize = (random) => sized(1 + random(40), 1 + random(4));

check("coverage", (random) => {
  using raster = picture(random, anySize(random), [[255], [0]][random(2)]);
  if (random(2))
    raster.window({ x: random(raster.width), y: random(raster.height), width: 1, height: 1 }).fill(random(256));
  const alphas = [...new Set(pixelsOf(raster).map((pixel) => pixel[3]))].join();
  expect(pictureOps.coverage(raster)).toBe({ 0: "empty", 255: "full" }[alphas] ?? "partial");
});

check("under, flatten and unpremultiply", (random) => {
  const rect = anySize(random);
  using top = picture(random, rect, anyAlphas(random));
  using lower = picture(random, rect, anyAlphas(random));
  const over = (upper, below) => channels((c) => upper[c] + Math.round((below[c] * (255 - upper[3])) / 255));
  const stacked = plainly(top, (x, y) => over(at(top, x, y), at(lower, x, y)));
  pictureOps.under(lower, top);
  expect(pixelsOf(top)).toEqual(stacked);
  flatten(top, 0x1080f0);
  expect(pixelsOf(top)).toEqual(stacked.map((pixel) => over(pixel, [0x10, 0x80, 0xf0, 255])));
  const straight = pixelsOf(lower).map((pixel) =>
    channels((c) => (c < 3 && pixel[3] ? Math.round((pixel[c] * 255) / pixel[3]) : pixel[c])),
  );
  unpremultiply(lower);
  expect(pixelsOf(lower)).toEqual(straight);
});

check("halve", (random) => {
  using half = Raster.allocate(anySize(random), PICTURE);
  using source = picture(random, sized(2 * half.width, 2 * half.height), anyAlphas(random));
  pictureOps.halve(source, half);
  const mean = (x, y) =>
    channels((c) => [0, 1, 2, 3].reduce((sum, i) => sum + at(source, 2 * x + (i % 2), 2 * y + (i >> 1))[c], 0) / 4);
  expectNear(pixelsOf(half), plainly(half, mean), 0.5);
});

check("pick", (random) => {
  using half = Raster.allocate(anySize(random), PICTURE);
  using source = picture(random, sized(2 * half.width, 2 * half.height), anyAlphas(random));
  const corner = 3 * random(2);
  pictureOps.pick(source, half, corner);
  plainly(half, (x, y) => {
    const four = [0, 1, 2, 3].map((i) => at(source, 2 * x + (i % 2), 2 * y + (i >> 1)));
    const shown = four[corner][3] ? [four[corner]] : four.filter((pixel) => pixel[3]);
    expect(shown.length ? shown : four).toContainEqual(at(half, x, y));
  });
});

const linear = (d) => Math.max(0, 1 - d);
const catmullRom = (d) =>
  d < 1 ? 1.5 * d ** 3 - 2.5 * d ** 2 + 1 : d < 2 ? -0.5 * d ** 3 + 2.5 * d ** 2 - 4 * d + 2 : 0;

function shapeOf({ widening, curve, sharpening }, offset) {
  if (!widening) return Number(offset > -0.5 && offset <= 0.5);
  const d = Math.abs(offset);
  return (curve ? catmullRom : linear)(d / widening) / widening + sharpening * (catmullRom(d) - linear(d));
}

/** The weighted mean about (u, v) of the pixels that are not empty; nothing if the nearest is empty. */
function sample(source, u, v, [across, down]) {
  if (at(source, Math.floor(u), Math.floor(v))[3] === 0) return [0, 0, 0, 0];
  const sum = [0, 0, 0, 0];
  let total = 0;
  for (let y = Math.floor(v - 2 * down.widening); y <= v + 2 * down.widening; y++) {
    for (let x = Math.floor(u - 2 * across.widening); x <= u + 2 * across.widening; x++) {
      const weight = shapeOf(across, x + 0.5 - u) * shapeOf(down, y + 0.5 - v);
      const pixel = weight ? at(source, x, y) : [0, 0, 0, 0];
      if (pixel[3]) total += weight;
      for (let c = 0; c < 4; c++) sum[c] += weight * pixel[c];
    }
  }
  return sum.map((value) => Math.min(255, Math.max(0, value / total)));
}

const widened = (random, most, curve) => ({ ...LINEAR, widening: 1 + random(16 * most - 15) / 16, curve });
const KERNELS = {
  nearest: () => NEAREST,
  linear: () => LINEAR,
  "widened linear": (random) => widened(random, 4, 0),
  "Catmull-Rom": (random) => widened(random, 1 + random(2), 1),
  sharpened: (random) => ({ ...widened(random, 2, 0), sharpening: random(17) / 8 }),
};

/** Where a kernel overshoots, the first pass may be cut off at black and white, so the noise keeps clear of them. */
function noise(random, rect, pair) {
  const isPlain = pair.every(({ widening, curve, sharpening }) => widening <= 1 && !curve && !sharpening);
  const raster = picture(random, rect, isPlain ? [0, 255, 255] : [255]);
  if (pair.some(({ curve, sharpening }) => curve || sharpening))
    raster.bytes().set(raster.bytes().map((value, i) => (i % 4 === 3 ? value : 48 + (value * 5) / 8)));
  return raster;
}

for (const [name, anyKernel] of Object.entries(KERNELS)) {
  // A weight in 128ths misplaces up to 255 / 256 of a grey along each axis, and each pass rounds.
  const tolerance = name === "nearest" ? 0 : 3;

  check(`scale, ${name}`, (random) => {
    const step = (8 + random(44)) / 16;
    const [left, top] = [20 + random(32) / 32, 20 + random(32) / 32];
    const pair = [anyKernel(random), anyKernel(random)];
    using source = noise(random, sized(100, 48), pair);
    using target = Raster.allocate(sized(1 + random(18), 1 + random(4)), PICTURE);
    const columns = planAxis(0, target.width, left, step, pair[0]);
    const rows = planAxis(0, target.height, top, step, pair[1]);
    const read = source.window({ x: columns.start, y: rows.start, width: columns.length, height: rows.length });
    pictureOps.scale(read, target, columns, rows, 0);
    const expected = plainly(target, (x, y) => sample(source, left + step * (x + 0.5), top + step * (y + 0.5), pair));
    expectNear(pixelsOf(target), expected, tolerance);
  });

  check(`warp, ${name}`, (random) => {
    const pair = [anyKernel(random), anyKernel(random)];
    using source = noise(random, sized(64, 64), pair);
    using target = Raster.allocate(
      { x: random(4), y: random(4), width: 1 + random(12), height: 1 + random(6) },
      PICTURE,
    );
    const [a, b, c, d] = [0, 0, 0, 0].map(() => (random(33) - 16) / 32);
    const place = (x, y) => [32.25 + a * x + b * y, 32.5 + c * x + d * y];
    const corners = [place(0, 0), place(16, 0), place(0, 16), place(16, 16)];
    pictureOps.warp(source, target, { ...sized(16, 16), corners }, pair);
    const expected = plainly(target, (x, y) => sample(source, ...place(x + 0.5, y + 0.5), pair));
    expectNear(pixelsOf(target), expected, tolerance);
  });
}

test("the sharpest kernel's overshoot stops at black and white", () => {
  const kernel = { ...LINEAR, sharpening: 2 };
  using source = Raster.allocate(sized(32, 32), PICTURE);
  using target = Raster.allocate(sized(8, 8), PICTURE);
  source.bytes().set(plainly(source, (x, y) => channels((c) => (c === 3 || (x ^ y) & 2 ? 255 : 0))).flat());
  const expected = plainly(target, (x, y) => at(source, 8 + 2 * x, 8 + 2 * y));
  const axis = planAxis(0, 8, 8, 2, kernel);
  const read = source.window({ x: axis.start, y: axis.start, width: axis.length, height: axis.length });
  pictureOps.scale(read, target, axis, axis, 0);
  expect(pixelsOf(target)).toEqual(expected);
  const corners = [0, 1, 2, 3].map((i) => [8 + 16 * (i & 1), 8 + 8 * (i & 2)]);
  pictureOps.warp(source, target, { ...sized(8, 8), corners }, [kernel, kernel]);
  expect(pixelsOf(target)).toEqual(expected);
});

check("paint: bands, stretch, palette, alpha and no-data", (random) => {
  const type = ["uint8", "uint8", "uint8", "int8", "uint16", "int16", "uint32", "int32", "float32", "float64"][
    random(10)
  ];
  const bands = 1 + random(5);
  using source = Raster.allocate(sized(1 + random(70), 2), { type, bands, masked: false });
  using target = Raster.allocate(source, PICTURE);
  const samples = source.samples();
  const [floor, spread] = [
    [0, 127],
    [5, 122],
    [0, 3],
    [0, 1],
  ][random(4)];
  for (let i = 0; i < samples.length; i++) samples[i] = floor + random(spread);
  const shown = Array.from({ length: random(2) ? 3 : 1 }, () => random(bands));
  const palette =
    shown.length === 1 && random(2)
      ? Uint8Array.from({ length: 400 }, (_, i) => (i % 4 === 3 ? 255 : random(256)))
      : undefined;
  const range = random(2) ? [0, 255] : [10, 100];
  const alpha = random(2) ? { band: bands - 1, opaque: 127 } : undefined;
  const noData = random(2) ? Array.from({ length: bands }, (_, band) => ({ band, value: 0 })) : [];
  const radius = random(3);
  paint(source, { bands: shown, range, palette, validity: { alpha, noData, radius }, premultiplied: false }, target);

  const expected = plainly(target, (x, y) => {
    const pixel = [...samples.subarray((y * source.width + x) * bands).subarray(0, bands)];
    if ((noData.length > 0 && Math.hypot(...pixel) <= radius) || (palette && pixel[shown[0]] >= 100))
      return [0, 0, 0, 0];
    const stretched = (c) =>
      Math.min(255, Math.max(0, Math.round(((pixel[shown[c] ?? shown[0]] - range[0]) * 255) / (range[1] - range[0]))));
    const opacity = alpha ? Math.round((pixel[alpha.band] * 255) / 127) : 255;
    return channels(
      (c) => ((c === 3 ? 255 : palette ? palette[pixel[shown[0]] * 4 + c] : stretched(c)) * opacity) / 255,
    );
  });
  expectNear(pixelsOf(target), expected, 1);
});

check("undoDifferencing", (random) => {
  const [type, bands] = [["uint8", "uint8", "uint16", "uint32"][random(4)], 1 + random(4)];
  using raster = Raster.allocate(anySize(random), { type, bands, masked: false });
  const samples = raster.samples();
  for (let i = 0; i < samples.length; i++) samples[i] = random(2 ** 32);
  const expected = samples.slice();
  for (let i = 0; i < expected.length; i++) if (i % (raster.width * bands) >= bands) expected[i] += expected[i - bands];
  kernels.undoDifferencing(raster.address, raster.stride, raster.height, SAMPLE_ARRAYS[type].BYTES_PER_ELEMENT, bands);
  expect([...samples]).toEqual([...expected]);
});

check("pictureToRgb, filterPngRows, copyRows and fillRows", (random) => {
  using source = picture(random, anySize(random), anyAlphas(random));
  const { address, stride, width, height } = source;
  using output = new Allocation((width * 4 + 1) * height);
  kernels.pictureToRgb(address, stride, output.address, width, height);
  expect([...output.bytes().subarray(0, width * height * 3)]).toEqual(
    pixelsOf(source).flatMap((pixel) => pixel.slice(0, 3)),
  );

  const kept = 3 + random(2);
  kernels.filterPngRows(address, stride, width, height, kept, output.address);
  const filtered = plainly(source, (x, y) => [
    ...(x === 0 ? [y ? 2 : 0] : []),
    ...channels((c) => (at(source, x, y)[c] - (y ? at(source, x, y - 1)[c] : 0)) & 255).slice(0, kept),
  ]).flat();
  expect([...output.bytes().subarray(0, filtered.length)]).toEqual(filtered);

  using larger = Raster.allocate({ x: -1, y: -1, width: width + 2, height: height + 2 }, PICTURE);
  larger.fill(9);
  larger.copyFrom(source);
  expect(pixelsOf(larger)).toEqual(
    plainly(larger, (x, y) => (x >= 0 && y >= 0 && x < width && y < height ? at(source, x, y) : [9, 9, 9, 9])),
  );
});

check("checksum", (random) => {
  const payload = Buffer.from(Array.from({ length: random(300) }, () => random(256)));
  const key = Buffer.from(Array.from({ length: 16 }, () => random(256)));
  const padded = Buffer.concat([payload], Math.ceil(payload.length / 64) * 64);
  const stir = (state, input) => {
    const product = Math.imul(state ^ input, 0x9e3779b1);
    return (product ^ (product >>> 15)) >>> 0;
  };
  const expected = channels((lane) => {
    const states = [key.readUInt32LE(4 * lane), 1, 2, padded.length];
    for (let i = 0; i < padded.length / 16; i++)
      states[i % 4] = stir(states[i % 4], padded.readUInt32LE(16 * i + 4 * lane));
    return states.reduce(stir, 3);
  });
  using entry = Entry.holding(payload);
  const file = entry.seal(key.toString("hex"));
  expect(channels((lane) => file.readUInt32LE(16 + 4 * lane))).toEqual(expected);
});
