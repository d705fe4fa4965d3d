import { readFileSync, statSync } from "node:fs";
import { LRUCache } from "lru-cache";
import { badFile, ioError, SkyquiltError } from "../base/errors.js";
import { escapeXml } from "../base/xml-writer.js";
import { intersect, type Rect } from "../geo/rect.js";
import { versionOf } from "../io/file-source.js";
import type { Watermark } from "../layers/watermark.js";
import type { Raster } from "../raster/raster.js";
import { loadSharp } from "../raster/sharp.js";
import type { RenderJob } from "./job.js";

const NOTICE_MARGIN = 4;
const WIDEST_NOTICE = 600;

/** Straight RGBA. */
interface Pixels {
  readonly width: number;
  readonly height: number;
  readonly data: Uint8Array;
}

export interface Overlay extends Pixels, Rect {}

const watermarks = new LRUCache<string, Pixels>({ maxSize: 2 ** 25, sizeCalculation: ({ data }) => data.length });

/** The job's watermark or notice, placed in `region`. */
export async function overlayOf({ watermark, notice = "" }: RenderJob, region: Rect): Promise<Overlay> {
  if (!watermark)
    return { ...(await lettered(notice, region.width)), x: region.x + NOTICE_MARGIN, y: region.y + NOTICE_MARGIN };
  let pixels = await decoded(watermark);
  if (pixels.width > region.width || pixels.height > region.height) pixels = await decoded(watermark, region);
  return { ...pixels, x: region.x + region.width - pixels.width, y: region.y + region.height - pixels.height };
}

/** `picture` is premultiplied. */
export function layOver(picture: Raster, overlay: Overlay): void {
  const shared = intersect(picture, overlay);
  if (!shared) return;
  const target = picture.window(shared).bytes();
  const { data } = overlay;
  for (let y = 0; y < shared.height; y++) {
    let from = ((shared.y - overlay.y + y) * overlay.width + shared.x - overlay.x) * 4;
    for (let to = y * picture.stride, end = to + shared.width * 4; to < end; to += 4, from += 4) {
      const alpha = data[from + 3];
      if (alpha === 0) continue;
      for (let i = 0; i < 4; i++)
        target[to + i] = ((i < 3 ? data[from + i] : 255) * alpha + target[to + i] * (255 - alpha) + 127) / 255;
    }
  }
}

/** With `within`, reduced to fit that. */
async function decoded(watermark: Watermark, within?: Rect): Promise<Pixels> {
  const key = `${watermark.version} ${within?.width} ${within?.height} ${watermark.path}`;
  const known = watermarks.get(key);
  if (known) return known;
  const bytes = readVersion(watermark);
  try {
    const image = (await loadSharp())(bytes, { limitInputPixels: 2 ** 24 });
    if (within) image.resize(within.width, within.height, { fit: "inside" });
    const { data, info } = await image.toColourspace("srgb").ensureAlpha().raw().toBuffer({ resolveWithObject: true });
    const pixels = { data, width: info.width, height: info.height };
    watermarks.set(key, pixels);
    return pixels;
  } catch (error) {
    throw badFile("The watermark is not a PNG, JPEG, GIF, WebP or TIFF image of at most 16 megapixels.", error);
  }
}

function readVersion({ path, version }: Watermark): Buffer {
  try {
    const bytes = readFileSync(path);
    if (versionOf(statSync(path)) === version) return bytes;
  } catch (error) {
    throw ioError("read the watermark", error);
  }
  throw new SkyquiltError("changed", "The watermark changed while it was being read.");
}

/** Dark on a light ground of its own, so that it can be read over any map. */
async function lettered(notice: string, width: number): Promise<Pixels> {
  const text = `<span foreground="#900000" background="#ffffff">${escapeXml(notice)}</span>`;
  const wrapAt = Math.max(60, Math.min(WIDEST_NOTICE, width - 2 * NOTICE_MARGIN));
  const { data, info } = await (await loadSharp())({
    text: { text, font: "sans 13", width: wrapAt, wrap: "word-char", rgba: true },
  })
    .raw()
    .toBuffer({ resolveWithObject: true })
    .catch((cause) => {
      throw new SkyquiltError("unsupported", "Text cannot be drawn on this server.", { cause });
    });
  return { data, width: info.width, height: info.height };
}
