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
  /** Whether its pixels have been through a warp's kernel already. */
  readonly isWarped?: boolean;
}

/** The extent of a grid that goes on for ever, transparent where it has no imagery. */
export const EVERYWHERE: Rect = { x: -(2 ** 50), y: -(2 ** 50), width: 2 ** 51, height: 2 ** 51 };

/** A box in a URL is rounded, and an overview's size too, so a picture's level may be this much coarser than it. */
const PICTURE_FIT = 1.02;
/** Fingerprints are taken at the level that this chooses. Released caches are named by them, so it must stay. */
const FINGERPRINT_FIT = 2 ** (1 / 3);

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

type Leveled = { readonly levels: readonly Level[]; readonly info: ImageInfo };

/** The coarsest level that is as fine as a target, one of whose pixels spans `across` × `down` pixels of level 0. */
export function chooseLevel(source: Leveled, across: number, down: number, resampling: Resampling): number {
  return coarsestLevel(source, across, down, resampling, PICTURE_FIT);
}

/** That level or the next. A region of it is touched by every file that touches the same ground at a finer level. */
export function fingerprintLevel(source: Leveled, across: number, down: number, resampling: Resampling): number {
  return coarsestLevel(source, across, down, resampling, FINGERPRINT_FIT);
}

function coarsestLevel(
  { levels, info }: Leveled,
  across: number,
  down: number,
  resampling: Resampling,
  pictureFit: number,
): number {
  const fit = resampling === "nearest" || info.colorModel !== "picture" ? 1 + 1e-6 : pictureFit;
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
