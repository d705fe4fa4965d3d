import { hasCode } from "../../base/errors.js";
import { stripsOf } from "../../geo/rect.js";
import type { FileStore } from "../../io/file-store.js";
import { PICTURE, Raster } from "../../raster/raster.js";
import { Display, type DisplayOptions } from "../../stages/display.js";
import type { Level } from "../../stages/levels.js";
import { Pyramid } from "../../stages/pyramid.js";
import { readContext } from "../../stages/read-context.js";
import type { Stage } from "../../stages/stage.js";
import { type Item, openItem } from "../index/item.js";

/** The coarsest level is read that has this many pixels along its longer side. */
const LEAST_SIDE = 320;

/** A file's picture at a coarse level, as premultiplied RGBA. */
export interface Thumbnail extends Pick<Level, "scaleX" | "scaleY" | "lag"> {
  readonly width: number;
  readonly height: number;
  readonly pixels: Uint8Array;
}

/** Undefined for a damaged file, which is reported when it is drawn. It throws where the store fails. */
export async function withPicture<Result>(
  store: FileStore,
  item: Item,
  options: DisplayOptions,
  use: (picture: Stage) => Promise<Result>,
): Promise<Result | undefined> {
  try {
    const { reader, close } = await openItem(store, item);
    try {
      return await use(new Pyramid(new Display(reader, options)));
    } finally {
      await close();
    }
  } catch (error) {
    if (hasCode(error, "bad-file", "unsupported", "bad-argument")) return undefined;
    throw error;
  }
}

export async function thumbnailOf(picture: Stage, onStep: () => void): Promise<Thumbnail> {
  const level = Math.max(
    0,
    picture.levels.findLastIndex(({ extent }) => Math.max(extent.width, extent.height) >= LEAST_SIDE),
  );
  const { extent, ...scales } = picture.levels[level];
  using drawn = Raster.allocate(extent, PICTURE);
  for (const strip of stripsOf(extent, 128)) {
    onStep();
    await picture.draw(drawn.window(strip), level, readContext());
  }
  return { ...scales, width: extent.width, height: extent.height, pixels: new Uint8Array(drawn.bytes()) };
}

/** From a place among a thumbnail's pixels to the same in the file's. */
export function inFile({ scaleX, scaleY, lag = 0 }: Thumbnail, x: number, y: number): [number, number] {
  return [x * scaleX - lag, y * scaleY - lag];
}
