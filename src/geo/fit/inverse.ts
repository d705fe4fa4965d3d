import type { Affine } from "../affine.js";
import type { Projector } from "../crs.js";
import type { Point } from "../rect.js";

const TOLERANCE_PIXELS = 1e-3;

/** The affine transform that agrees with a mapping near a point. `step` is small beside the mapping's bends. */
export function tangentAt(project: Projector, [x, y]: Point, step: number): Affine | undefined {
  const [here, across, down] = [project(x, y), project(x + step, y), project(x, y + step)];
  if (!here || !across || !down) return undefined;
  const axis = (n: number): [number, number, number] => {
    const [a, b] = [(across[n] - here[n]) / step, (down[n] - here[n]) / step];
    return [here[n] - a * x - b * y, a, b];
  };
  return [...axis(0), ...axis(1)];
}

/** The point that `toPixel` takes to a pixel, by Newton's method from `start`. Undefined if none is found. */
export function groundOf(toPixel: Projector, [column, row]: Point, start: Point, step: number): Point | undefined {
  let [x, y] = start;
  for (let round = 0; round < 20; round++) {
    const [here, tangent] = [toPixel(x, y), tangentAt(toPixel, [x, y], step)];
    if (!here || !tangent) return undefined;
    const [missX, missY] = [column - here[0], row - here[1]];
    if (Math.hypot(missX, missY) < TOLERANCE_PIXELS) return [x, y];
    const [, a, b, , c, d] = tangent;
    x += (d * missX - b * missY) / (a * d - b * c);
    y += (a * missY - c * missX) / (a * d - b * c);
  }
  return undefined;
}
