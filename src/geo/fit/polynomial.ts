import type { Affine } from "../affine.js";
import { boxAround, centreOf, type Point } from "../rect.js";
import { solvePair } from "./linear-system.js";

export type Fitted = (x: number, y: number) => Point;

export const termCount = (order: number): number => ((order + 1) * (order + 2)) / 2;

const termsAt = (x: number, y: number): number[] => [
  1,
  x,
  y,
  x * x,
  x * y,
  y * y,
  x ** 3,
  x * x * y,
  x * y * y,
  y ** 3,
];

interface Polynomial {
  readonly centre: Point;
  readonly radius: Point;
  readonly weights: readonly [Float64Array, Float64Array];
}

/** Map coordinates are large and close together, so the fit is made about their centre. */
function leastSquares(from: readonly Point[], to: readonly Point[], order: number): Polynomial | undefined {
  const box = boxAround(from);
  const centre = centreOf(box);
  const radius: Point = [box.maxX - centre[0], box.maxY - centre[1]];
  const size = termCount(order);
  const rows = Array.from({ length: size }, () => new Float64Array(size + 2));
  for (const [n, [x, y]] of from.entries()) {
    const terms = termsAt((x - centre[0]) / radius[0], (y - centre[1]) / radius[1]).slice(0, size);
    terms.push(to[n][0] - to[0][0], to[n][1] - to[0][1]);
    for (let i = 0; i < size; i++) for (let j = 0; j < size + 2; j++) rows[i][j] += (terms[i] * terms[j]) / from.length;
  }
  const weights = solvePair(rows);
  if (!weights) return undefined;
  weights[0][0] += to[0][0];
  weights[1][0] += to[0][1];
  return { centre, radius, weights };
}

/** By least squares, of order 1 to 3. Undefined if the points do not decide it. */
export function fitPolynomial(from: readonly Point[], to: readonly Point[], order: number): Fitted | undefined {
  const found = leastSquares(from, to, order);
  if (!found) return undefined;
  const { centre, radius, weights } = found;
  return (x, y) => {
    const terms = termsAt((x - centre[0]) / radius[0], (y - centre[1]) / radius[1]);
    let [u, v] = [0, 0];
    for (let i = 0; i < weights[0].length; i++) {
      u += weights[0][i] * terms[i];
      v += weights[1][i] * terms[i];
    }
    return [u, v];
  };
}

/** Undefined if the points lie on one line. */
export function fitAffine(from: readonly Point[], to: readonly Point[]): Affine | undefined {
  const found = leastSquares(from, to, 1);
  if (!found) return undefined;
  const { centre, radius, weights } = found;
  const axis = ([middle, across, down]: Float64Array): [number, number, number] => {
    // Rounding noise would make a north-up image a rotated one, whose pixels cannot be copied.
    const heard = (weight: number): number => (Math.abs(weight) < 1e-9 * Math.hypot(across, down) ? 0 : weight);
    const [a, b] = [heard(across) / radius[0], heard(down) / radius[1]];
    return [middle - a * centre[0] - b * centre[1], a, b];
  };
  return [...axis(weights[0]), ...axis(weights[1])];
}
