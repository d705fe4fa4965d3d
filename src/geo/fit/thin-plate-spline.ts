import { boxAround, centreOf, type Point } from "../rect.js";
import { solvePair } from "./linear-system.js";
import type { Fitted } from "./polynomial.js";

function bending(dx: number, dy: number): number {
  const square = dx * dx + dy * dy;
  return square && square * Math.log(square);
}

/** The smoothest mapping through every point. Undefined if they lie on one line, or two lie on one spot. */
export function fitThinPlateSpline(from: readonly Point[], to: readonly Point[]): Fitted | undefined {
  const box = boxAround(from);
  const centre = centreOf(box);
  // One scale for both axes, since another would bend the plate otherwise.
  const radius = Math.max(box.maxX - centre[0], box.maxY - centre[1]);
  const [xs, ys] = [0, 1].map((axis) => Float64Array.from(from, (point) => (point[axis] - centre[axis]) / radius));
  const count = from.length;
  const rows = Array.from({ length: count + 3 }, () => new Float64Array(count + 5));
  for (let i = 0; i < count; i++) {
    for (let j = 0; j < count; j++) rows[i][j] = bending(xs[i] - xs[j], ys[i] - ys[j]);
    rows[i].set([1, xs[i], ys[i], to[i][0] - to[0][0], to[i][1] - to[0][1]], count);
    for (let j = count; j < count + 3; j++) rows[j][i] = rows[i][j];
  }
  const weights = solvePair(rows);
  if (!weights) return undefined;
  const [across, down] = weights;
  return (givenX, givenY) => {
    const x = (givenX - centre[0]) / radius;
    const y = (givenY - centre[1]) / radius;
    let u = across[count] + across[count + 1] * x + across[count + 2] * y;
    let v = down[count] + down[count + 1] * x + down[count + 2] * y;
    for (let i = 0; i < count; i++) {
      const share = bending(x - xs[i], y - ys[i]);
      u += across[i] * share;
      v += down[i] * share;
    }
    return [to[0][0] + u, to[0][1] + v];
  };
}
