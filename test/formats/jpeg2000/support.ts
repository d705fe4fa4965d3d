import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { hasCode } from "../../../src/base/errors.js";
import { openReader } from "../../../src/formats/open.js";
import { memorySource } from "../../../src/io/byte-source.js";
import { SAMPLE_ARRAYS } from "../../../src/raster/sample-types.js";
import { run } from "../../support/programs.js";
import { drawn } from "../../support/read.js";

export const samplesOf = (bytes, type) => new SAMPLE_ARRAYS[type](Uint8Array.from(bytes).buffer);

/** Infinite if the two differ in length. */
export function worstDifference(ours, theirs, type = "uint8") {
  if (ours.length !== theirs.length) return Infinity;
  const [a, b] = [samplesOf(ours, type), samplesOf(theirs, type)];
  let worst = 0;
  for (let at = 0; at < a.length; at++) worst = Math.max(worst, Math.abs(a[at] - b[at]));
  return worst;
}

/** A seeded source of numbers from 0 up to 1. */
export function randomNumbers(seed) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

let made = 0;

/** A codestream from opj_compress of waves, edges and noise. `steps` has each component's subsampling. */
export async function compressed(folder, options, image = {}) {
  const { width = 301, height = 277, bands = 3, bits = 8, signed = false, steps = [], suffix = "j2k" } = image as never;
  const random = randomNumbers(7);
  const values: number[] = [];
  for (let band = 0; band < bands; band++) {
    const step = steps[band] ?? 1;
    for (let y = 0; y < height / step; y++) {
      for (let x = 0; x < width / step; x++) {
        const level = 0.3 + 0.25 * Math.sin(x / 9 + band) * Math.cos(y / 13) + 0.3 * (((x >> 5) ^ (y >> 4)) & 1);
        values.push(Math.floor((level + (x > 100 ? 0.14 * random() : 0)) * 2 ** bits) - (signed ? 2 ** (bits - 1) : 0));
      }
    }
  }
  const [raw, file] = ["rawl", suffix].map((ending) => join(folder, `made-${made++}.${ending}`));
  writeFileSync(raw, (bits > 8 ? Uint16Array : Uint8Array).from(values));
  const sampling = steps.length ? `@${steps.map((step) => `${step}x${step}`).join(":")}` : "";
  const shape = `${width},${height},${bands},${bits},${signed ? "s" : "u"}${sampling}`;
  await run("opj_compress", "-i", raw, "-o", file, "-F", shape, options.split(" ").filter(Boolean));
  return file;
}

/** Each component as opj_decompress gives it. */
export async function openJpegPlanes(file, ...options) {
  const stem = `${file}-${made++}`;
  await run("opj_decompress", "-i", file, "-o", `${stem}.pgx`, options);
  const planes: { width: number; height: number; values: number[] }[] = [];
  while (existsSync(`${stem}_${planes.length}.pgx`)) {
    const bytes = readFileSync(`${stem}_${planes.length}.pgx`);
    const [head, sign, bits, width, height] = /^PG ML ([+-]) (\d+) (\d+) (\d+)\n/.exec(bytes.toString("latin1", 0, 40));
    const data = Number(bits) > 8 ? bytes.subarray(head.length).swap16() : bytes.subarray(head.length);
    const values = samplesOf(data, `${sign === "-" ? "int" : "uint"}${Number(bits) > 8 ? 16 : 8}`);
    planes.push({ width: Number(width), height: Number(height), values });
  }
  return planes;
}

/** Opens bytes as a file. */
export const readerOf = (bytes) =>
  openReader({ name: "image", source: memorySource(bytes), sidecars: [], openSidecar: () => Promise.reject() });

/** Damages a file again and again, mostly in its headers. Returns how many of the copies were refused and read. */
export async function mutate(original, rounds, seed, use = readCorners) {
  const random = randomNumbers(seed);
  const below = (limit) => Math.floor(random() * limit);
  const counts = { refused: 0, read: 0 };
  for (let round = 0; round < rounds; round++) {
    const bytes = Buffer.from(original.subarray(0, round % 16 ? undefined : below(original.length)));
    for (let edits = 1 + below(3); edits > 0; edits--) {
      const at = below(Math.min(bytes.length, [200, 1200, 7000, Infinity][below(4)]));
      bytes[at] = [0, 255, below(256), bytes[at] ^ (1 << below(8)), 48 + below(10)][below(5)];
    }
    try {
      await use(bytes);
      counts.read++;
    } catch (error) {
      if (!hasCode(error, "bad-file", "unsupported")) throw new Error(`round ${round} of ${seed}`, { cause: error });
      counts.refused++;
    }
  }
  return counts;
}

async function readCorners(bytes) {
  const reader = await readerOf(bytes);
  for (const level of [0, reader.levels.length - 1]) {
    const { width, height } = reader.levels[level].extent;
    for (const [x, y] of [
      [0, 0],
      [width - 1, height - 1],
    ])
      await drawn(reader, { x, y, width: 1, height: 1 }, level);
  }
}
