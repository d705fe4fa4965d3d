import { intersect, type Point } from "../../geo/rect.js";
import { PICTURE, Raster } from "../../raster/raster.js";
import { readContext } from "../../stages/read-context.js";
import type { Stage } from "../../stages/stage.js";
import { type FoundOutline, strayOf } from "./outline.js";

const PLACES = 3;
const MOST_REACH = 64;
/** Levels by which noise may stray from the collar's shade. */
const [LEAST_NOISE, MOST_NOISE] = [3, 12];

/**
 * A lossless file may be a copy of a JPEG, and reducing hides its noise, so a few spots are looked at in full. Beside a
 * clean collar lies imagery; beside a noisy one, mostly a shade that is almost its own.
 */
export async function hasNoisyCollar(
  picture: Stage,
  { rings = [], shades = [], doubt = 0 }: FoundOutline,
): Promise<boolean> {
  const { bounds } = picture;
  const reach = Math.min(MOST_REACH, Math.ceil(doubt) + 8);
  const middles = rings
    .flatMap((ring) =>
      ring.map(
        ([x, y], i): Point => [(x + (ring.at(i - 1) as Point)[0]) >> 1, (y + (ring.at(i - 1) as Point)[1]) >> 1],
      ),
    )
    .filter(([x, y]) => x > 0 && y > 0 && x < bounds.width && y < bounds.height);
  let [faint, all] = [0, 0];
  for (const [x, y] of middles.filter((_, i) => i % Math.ceil(middles.length / PLACES) === 0)) {
    const spot = intersect({ x: x - reach, y: y - reach, width: 2 * reach, height: 2 * reach }, bounds);
    if (!spot) continue;
    using drawn = Raster.allocate(spot, PICTURE);
    await picture.draw(drawn, 0, readContext());
    const pixels = drawn.bytes();
    const stray = (at: number): number => Math.min(...shades.map((shade) => strayOf(pixels, at, shade)));
    for (let at = 0; at < spot.width * (spot.height - 1); at++) {
      for (const next of (at + 1) % spot.width ? [at + 1, at + spot.width] : []) {
        const [low, high] = [Math.min(stray(at), stray(next)), Math.max(stray(at), stray(next))];
        if (low >= LEAST_NOISE || high < LEAST_NOISE) continue;
        all++;
        faint += Number(high <= MOST_NOISE);
      }
    }
  }
  return faint > 0.6 * all;
}
