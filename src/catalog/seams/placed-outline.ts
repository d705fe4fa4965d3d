// Puts what was found in a file's pixels, and its cutline, on the ground.
import { posix } from "node:path";
import { stepSizes } from "../../geo/affine.js";
import { getCrs } from "../../geo/crs.js";
import { type Cutline, ringsAround } from "../../geo/cutline.js";
import { type Point, widen } from "../../geo/rect.js";
import { densified } from "../../geo/rings.js";
import type { Placement } from "../../stages/placement.js";
import type { Item } from "../index/item.js";
import type { Mending, Ring } from "../index/mending.js";
import type { FoundOutline } from "./outline.js";

/** On each side of a file that is warped. */
const WARPED_STEPS = 8;

/** By its path, or else its name, with or without its ending, in any letter case. */
export function cutlineFor(
  { path, scene }: Item,
  cutlines: Readonly<Record<string, Cutline>> = {},
): Cutline | undefined {
  const { dir, base, name } = posix.parse(path.toLowerCase());
  const names = [path.toLowerCase(), posix.join(dir, name), base, name, scene?.name.toLowerCase() ?? name];
  return names.map((one) => (Object.hasOwn(cutlines, one) ? cutlines[one] : undefined)).find(Boolean);
}

export function placedOutline(
  item: Item,
  placement: Placement,
  found: FoundOutline,
  cutline: Cutline | undefined,
): Mending {
  const { width, height, crs } = item.header;
  const pixel = Math.max(...stepSizes(placement.grid));
  const steps = item.model ? WARPED_STEPS : 1;
  const located = (points: Ring): Point[] =>
    points.map(([x, y]) => placement.locate(x, y)).filter((point) => point !== undefined);
  const rings: readonly Ring[] = found.rings ?? [
    [
      [0, 0],
      [width, 0],
      [width, height],
      [0, height],
    ],
  ];
  const { shades, doubt = 0, isNoisy = false } = found;
  const outward = ([ax, ay]: Point, [bx, by]: Point): Point | undefined => {
    const [x, y] = [
      ax === bx && ax % width === 0 ? Math.sign(ax - 0.5) : 0,
      ay === by && ay % height === 0 ? Math.sign(ay - 0.5) : 0,
    ];
    return x || y ? [(x * width) / 16, (y * height) / 16] : undefined;
  };
  const sidesOf = (ring: Ring): [Point, Point][] => ring.map((point, i) => [point, ring[(i + 1) % ring.length]]);
  const pushedOut = (ring: Ring): Point[] =>
    sidesOf(ring).flatMap(([a, b]) => {
      const by = outward(a, b);
      return by ? [a, ...[a, b].map(([x, y]): Point => [x + by[0], y + by[1]])] : [a];
    });
  // Relief moves a scene's edge by more than any doubt.
  const hasCollar = shades && !placement.followsTerrain;
  return {
    outline: rings.map((ring) => located(densified(ring, steps))),
    collar: hasCollar
      ? {
          ...{ shades, isNoisy, doubt: doubt * pixel },
          rings: rings.map((ring) => located(densified(pushedOut(ring), steps))),
          sides: rings
            .flatMap(sidesOf)
            .filter(([a, b]) => !outward(a, b))
            .map((side) => located(densified(side, steps).slice(0, steps + 1))),
        }
      : undefined,
    cutline:
      cutline &&
      ringsAround(cutline, widen(placement.footprint, 4 * pixel), getCrs(crs as string), pixel / 32).filter(
        ({ length }) => length > 2,
      ),
  };
}
