import { type Rect, rectAround } from "../geo/rect.js";
import type { Resampling } from "../raster/resampling.js";
import type { ImageInfo } from "./image-info.js";

/** One resolution of a stage. Level 0 is the finest. */
export interface Level {
  /** The pixels that may be read. */
  readonly extent: Rect;
  /** Pixels of level 0 in one of this level's. An overview that spans an odd size is not quite a power of two. */
  readonly scaleX: number;
  readonly scaleY: number;
  /**
   * How far its samples lie above and to the left of their pixels' centres, in pixels of level 0. A wavelet's sample
   * lies on the first of the pixels that it stands for.
   */
  readonly lag?: number;
}

/** The extent of a grid that goes on for ever, transparent where it has no imagery. */
export const EVERYWHERE: Rect = { x: -(2 ** 50), y: -(2 ** 50), width: 2 ** 51, height: 2 ** 51 };

/**
 * A level may be this much coarser than the pixels drawn from it. Its averaging and the kernel then blur about as
 * much as one exact kernel would, from fewer pixels. No round ratio lies on the edge, where noise would decide.
 */
const COARSEST_FIT = 2 ** (1 / 3);

export function fullLevel(width: number, height: number): Level {
  return { extent: { x: 0, y: 0, width, height }, scaleX: 1, scaleY: 1 };
}

/** An overview of `width` × `height` that spans the whole image. */
export function overviewLevel(full: Rect, width: number, height: number): Level {
  return { extent: { x: 0, y: 0, width, height }, scaleX: full.width / width, scaleY: full.height / height };
}

export function halvedLevel({ extent, scaleX, scaleY, lag }: Level): Level {
  const halved =
    extent === EVERYWHERE
      ? extent
      : { x: 0, y: 0, width: Math.ceil(extent.width / 2), height: Math.ceil(extent.height / 2) };
  return { extent: halved, scaleX: scaleX * 2, scaleY: scaleY * 2, lag };
}

export function gridLevels(count: number): Level[] {
  return Array.from({ length: count }, (_, level) => ({ extent: EVERYWHERE, scaleX: 2 ** level, scaleY: 2 ** level }));
}

/**
 * The level to draw from, where one target pixel spans `across` × `down` pixels of level 0. Values, unlike pictures,
 * never come from a level coarser than the target.
 */
export function chooseLevel(
  { levels, info }: { readonly levels: readonly Level[]; readonly info: ImageInfo },
  across: number,
  down: number,
  resampling: Resampling,
): number {
  const fit = resampling === "nearest" || info.colorModel !== "picture" ? 1 + 1e-6 : COARSEST_FIT;
  let chosen = 0;
  for (; chosen + 1 < levels.length; chosen++) {
    const [x, y] = [across / levels[chosen + 1].scaleX, down / levels[chosen + 1].scaleY];
    // The sharper axis decides, unless the other would then read more than twice the pixels.
    if (Math.max(Math.min(x, y), Math.max(x, y) / 2) * fit < 1) break;
  }
  return chosen;
}

/** The pixels of a level that a rectangle of level 0 touches. */
export function rectAtLevel({ x, y, width, height }: Rect, { scaleX, scaleY }: Level): Rect {
  return rectAround({ minX: x / scaleX, minY: y / scaleY, maxX: (x + width) / scaleX, maxY: (y + height) / scaleY });
}
