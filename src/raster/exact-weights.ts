import { type Axis, entrySize, type Kernel, keyOf, planAxis, weightAt } from "./resampling.js";

/** A kernel at this many positions within a pixel. */
export const PHASES = 1024;

export interface PhaseTable {
  readonly taps: number;
  /** For each phase, counted from the pixel that it lies in. */
  readonly firstTaps: Int32Array;
  readonly weights: Float64Array;
}

const tables = new Map<string, PhaseTable>();

/**
 * A hillshade shows weights in 128ths as stripes, so these are not rounded. A widened kernel's centre still moves a
 * little from pixel to pixel, so they are tilted to put it back at its position, and an even slope stays even.
 */
export function exactWeights(axis: Axis): Float64Array {
  const { taps, entries, kernel } = axis;
  const size = entrySize(axis);
  const weights = new Float64Array((entries.length / size) * taps);
  for (let i = 0, at = 0; at < weights.length; i++, at += taps) {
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
    const firstTaps = Int32Array.from({ length: PHASES }, (_, i) => axis.start + axis.entries[i * entrySize(axis)]);
    table = { taps: axis.taps, firstTaps, weights: exactWeights(axis) };
    tables.set(key, table);
  }
  return table;
}
