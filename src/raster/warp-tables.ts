import { Allocation } from "./heap.js";
import { integerWeights, type Kernel, keyOf, radiusOf, SUBPIXELS, weightAt } from "./resampling.js";

/** A kernel's weights, laid out for `assembly/kernels/warp-taps.ts`. */
export type WarpTable = readonly [taps: number, address: number];

const WEIGHTS_PER_PHASE = 32;
/** Kernels come in steps, so there are few, and none is freed. */
const tables = new Map<string, WarpTable>();

export function columnTable(kernel: Kernel): WarpTable {
  const slotOf = (tap: number, channel: number): number =>
    16 * (tap >> 2) + 8 * (tap & 1) + 2 * channel + ((tap >> 1) & 1);
  return tableOf("columns", kernel, radiusOf(kernel) > 2 ? 8 : 4, slotOf);
}

export function rowTable(kernel: Kernel): WarpTable {
  return tableOf("rows", kernel, Math.max(3, Math.ceil(2 * radiusOf(kernel))), (tap, channel) => 4 * tap + channel);
}

function tableOf(
  axis: string,
  kernel: Kernel,
  taps: number,
  slotOf: (tap: number, channel: number) => number,
): WarpTable {
  const key = `${axis} ${keyOf(kernel)}`;
  let table = tables.get(key);
  if (!table) {
    const weights = new Int16Array(SUBPIXELS * WEIGHTS_PER_PHASE);
    for (let phase = 0; phase < SUBPIXELS; phase++) {
      const position = taps / 2 - 1 + phase / SUBPIXELS;
      const colour = integerWeights(Array.from({ length: taps }, (_, tap) => weightAt(kernel, tap - position)));
      for (const [channel, row] of [colour, colour, colour, alphaWeights(colour)].entries())
        for (const [tap, weight] of row.entries()) weights[phase * WEIGHTS_PER_PHASE + slotOf(tap, channel)] = weight;
    }
    table = [taps, Allocation.copyOf(weights).address];
    tables.set(key, table);
  }
  return table;
}

/** None is negative, so that an overshoot cannot hide a transparent neighbour. The largest gives up the excess. */
function alphaWeights(colour: readonly number[]): number[] {
  const weights = colour.map(Math.abs);
  weights[weights.indexOf(Math.max(...weights))] -= weights.reduce((sum, weight) => sum + weight) - SUBPIXELS;
  return weights;
}
