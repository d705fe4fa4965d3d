import { Allocation } from "./heap.js";
import { type Axis, entrySize, type Kernel, keyOf, planAxis, weightAt } from "./resampling.js";

/** A kernel at this many positions within a pixel. */
const PHASES = 1024;
/** Before a pixel's weights come its first tap, its position in 128ths, and its exact position. */
const HEAD = 3;

/** The address of a kernel's `exactWeights` at each phase, with first taps counted from the pixel that it lies in. */
type PhaseTable = readonly [address: number, taps: number];

/** Kernels come in steps, so there are few, and none is freed. */
const tables = new Map<string, PhaseTable>();

/**
 * A hillshade shows weights in 128ths as stripes, so these are not rounded. A widened kernel's centre still moves a
 * little from pixel to pixel, so they are tilted to put it back at its position, and an even slope stays even.
 */
export function exactWeights(axis: Axis): Float64Array {
  const { taps, entries, kernel } = axis;
  const size = entrySize(axis);
  const weights = new Float64Array((entries.length / size) * (HEAD + taps));
  for (let i = 0, at = HEAD; at < weights.length; i++, at += HEAD + taps) {
    weights[at - 3] = entries[i * size];
    weights[at - 2] = entries[i * size + 1];
    weights[at - 1] = axis.exactPosition(i);
    const position = axis.exactPosition(i) - entries[i * size];
    let [total, centre, mass, moment, square] = [0, 0, 0, 0, 0];
    for (let tap = 0; tap < taps; tap++) {
      const weight = weightAt(kernel, tap - position);
      weights[at + tap] = weight;
      total += weight;
      centre += weight * tap;
      mass += Math.abs(weight);
      moment += Math.abs(weight) * tap;
      square += Math.abs(weight) * tap * tap;
    }
    const spread = square - (moment * moment) / mass;
    const tilt = spread > 1e-9 ? (position * total - centre) / spread : 0;
    for (let tap = 0; tap < taps; tap++)
      weights[at + tap] = (weights[at + tap] + Math.abs(weights[at + tap]) * tilt * (tap - moment / mass)) / total;
  }
  return weights;
}

/** Each phase stands at the middle of its span. */
export function phaseTable(kernel: Kernel): PhaseTable {
  const key = keyOf(kernel);
  let table = tables.get(key);
  if (!table) {
    const axis = planAxis(0, PHASES, 0.5, 1 / PHASES, kernel);
    const weights = exactWeights(axis);
    for (let at = 0; at < weights.length; at += HEAD + axis.taps) weights[at] += axis.start;
    table = [Allocation.copyOf(axis.taps === 4 ? withSingles(weights) : weights).address, axis.taps];
    tables.set(key, table);
  }
  return table;
}

/** The quickest kernel reads four weights as f32, and its first tap as a byte. */
function withSingles(records: Float64Array): Uint8Array {
  const singles = Float32Array.from({ length: 4 * PHASES }, (_, i) => records[(i >> 2) * (HEAD + 4) + HEAD + (i & 3)]);
  const firsts = Int8Array.from({ length: PHASES }, (_, i) => records[i * (HEAD + 4)]);
  return Buffer.concat([records, singles, firsts].map(({ buffer }) => new Uint8Array(buffer)));
}
