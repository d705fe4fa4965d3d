// Solves for every file's correction at once, from the comparisons of neighbours.
import type { Tone } from "../index/mending.js";
import type { Comparison } from "./overlaps.js";

/**
 * How hard a file holds to its own colours, where a neighbour pulls with 1. It keeps the catalog's brightness and
 * contrast, and lets a new file's pull die out within a few files. A reference does that job where there is one.
 */
const [HOLD, HOLD_WITH_REFERENCE] = [0.08, 0.002];
/** A comparison that the others contradict by this much, as a log of gain or in levels, has half its weight. */
const [DOUBTFUL_GAIN, DOUBTFUL_OFFSET] = [0.06, 8];
const REWEIGHINGS = 2;
/** Corrections come in steps, so that a faint pull from afar changes no picture. */
const [GAIN_STEP, MOST_GAIN, MOST_OFFSET] = [0.01, 2.5, 60];

export interface Neighbours extends Comparison {
  readonly first: number;
  readonly second: number;
}

/** For each file; undefined where it stays as it is. */
export function balance(isReference: readonly boolean[], pairs: readonly Neighbours[]): (Tone | undefined)[] {
  const holds = holdsOf(isReference, pairs);
  const within = (value: number, most: number): number => Math.max(-most, Math.min(most, value));
  const channels = [0, 1, 2].map((channel) => {
    const logs = solveRobustly(
      holds,
      pairs,
      pairs.map(({ channels }) => channels[channel][2]),
      DOUBTFUL_GAIN,
    );
    const gains = logs.map((log) => Math.exp(within(log, Math.log(MOST_GAIN))));
    const steps = pairs.map(
      ({ first, second, channels }) => gains[second] * channels[channel][1] - gains[first] * channels[channel][0],
    );
    return { gains, offsets: solveRobustly(holds, pairs, steps, DOUBTFUL_OFFSET) };
  });
  return isReference.map((_, file) => {
    const tone = channels.map(({ gains, offsets }): [number, number] => [
      Number((Math.round(gains[file] / GAIN_STEP) * GAIN_STEP).toFixed(2)),
      Math.round(within(offsets[file], MOST_OFFSET)) || 0,
    ]);
    return tone.every(([gain, offset]) => gain === 1 && offset === 0) ? undefined : tone;
  });
}

/** Infinite for a reference. */
function holdsOf(isReference: readonly boolean[], pairs: readonly Neighbours[]): Float64Array {
  const holds = Float64Array.from(isReference, (isFixed) => (isFixed ? Infinity : HOLD));
  const neighbours = isReference.map((): number[] => []);
  for (const { first, second } of pairs) {
    neighbours[first].push(second);
    neighbours[second].push(first);
  }
  const reached = [...isReference.keys()].filter((file) => isReference[file]);
  for (const file of reached) {
    for (const next of neighbours[file].filter((one) => holds[one] === HOLD)) {
      holds[next] = HOLD_WITH_REFERENCE;
      reached.push(next);
    }
  }
  return holds;
}

/** Values such that each pair's first exceeds its second by its difference, as nearly as can be. */
function solveRobustly(
  holds: Float64Array,
  pairs: readonly Neighbours[],
  differences: readonly number[],
  doubtful: number,
): Float64Array {
  const [firsts, seconds] = [
    Int32Array.from(pairs, ({ first }) => first),
    Int32Array.from(pairs, ({ second }) => second),
  ];
  let weights = Float64Array.from(pairs, ({ weight }) => weight);
  for (let round = 0; ; round++) {
    const values = solve(holds, firsts, seconds, weights, differences);
    if (round === REWEIGHINGS) return values;
    weights = weights.map(
      (_, i) => pairs[i].weight / (1 + ((values[firsts[i]] - values[seconds[i]] - differences[i]) / doubtful) ** 2),
    );
  }
}

/** Least squares, by conjugate gradients. */
function solve(
  holds: Float64Array,
  firsts: Int32Array,
  seconds: Int32Array,
  weights: Float64Array,
  differences: readonly number[],
): Float64Array {
  const { length } = holds;
  const [values, residual, pulled] = [0, 1, 2].map(() => new Float64Array(length));
  const free = holds.map((hold) => Number(hold < Infinity));
  const dot = (a: Float64Array, b: Float64Array): number => a.reduce((sum, own, i) => sum + own * b[i], 0);
  for (let i = 0; i < weights.length; i++) {
    residual[firsts[i]] += free[firsts[i]] * weights[i] * differences[i];
    residual[seconds[i]] -= free[seconds[i]] * weights[i] * differences[i];
  }
  const direction = residual.slice();
  for (let left = dot(residual, residual), steps = 0; left > 1e-14 && steps < 2000; steps++) {
    for (let i = 0; i < length; i++) pulled[i] = free[i] ? holds[i] * direction[i] : 0;
    for (let i = 0; i < weights.length; i++) {
      const pull = weights[i] * (direction[firsts[i]] - direction[seconds[i]]);
      pulled[firsts[i]] += free[firsts[i]] * pull;
      pulled[seconds[i]] -= free[seconds[i]] * pull;
    }
    const [stride, before] = [left / dot(direction, pulled), left];
    for (let i = 0; i < length; i++) {
      values[i] += stride * direction[i];
      residual[i] -= stride * pulled[i];
    }
    left = dot(residual, residual);
    for (let i = 0; i < length; i++) direction[i] = residual[i] + (left / before) * direction[i];
  }
  return values;
}
