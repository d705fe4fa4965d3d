import { allocateBytes } from "../formats/tile-memory.js";
import { area, intersect, type Rect } from "../geo/rect.js";
import { kernels } from "../raster/kernels.js";
import { pictureOps } from "../raster/picture-ops.js";
import { Planes } from "../raster/planes.js";
import { MASK, PICTURE, type PixelFormat, Raster } from "../raster/raster.js";
import { bytesPerSample } from "../raster/sample-types.js";
import type { ImageInfo } from "../stages/image-info.js";
import { Entry } from "./entry.js";

// A block is its raw rows, then its mask if it has one. A picture leaves out what it does not need: alpha if it is
// opaque, and everything if it is empty. The length tells which.

const RGB: PixelFormat = { type: "uint8", bands: 3, masked: false };

export function longestBlock(block: Rect, format: PixelFormat): number {
  return area(block) * (format.bands * bytesPerSample(format.type) + Number(format.masked));
}

export function encodeBlock(pixels: Raster, info: ImageInfo): Entry {
  const coverage = info.colorModel === "picture" ? pictureOps.coverage(pixels) : "partial";
  if (coverage === "empty") return new Entry(0);
  const entry = new Entry(longestBlock(pixels, coverage === "full" ? RGB : info));
  if (coverage === "full")
    kernels.pictureToRgb(pixels.address, pixels.stride, entry.address, pixels.width, pixels.height);
  else rasterIn(entry, pixels, info).copyFrom(pixels);
  return entry;
}

/** The entry's pixels, in a raster of their own that `copyBlock` takes. Undefined if the entry is no such block. */
export function decodeBlock(entry: Entry, block: Rect, info: ImageInfo): Raster | undefined {
  if (entry.length === 0) return Raster.allocate({ x: block.x, y: block.y, width: 0, height: 0 }, info);
  const format = (info.colorModel === "picture" ? [RGB, info] : [info]).find(
    (stored) => longestBlock(block, stored) === entry.length,
  );
  if (!format) return undefined;
  const pixels = Raster.allocate(block, format);
  pixels.copyFrom(rasterIn(entry, block, format));
  return pixels;
}

/** Fills the part of `block` that lies in `target`. */
export function copyBlock(pixels: Raster, block: Rect, target: Raster): void {
  const part = target.window(intersect(block, target) as Rect);
  if (pixels.width === 0) part.clear();
  else if (pixels.format.bands === target.format.bands) part.copyFrom(pixels);
  else {
    const { address, stride } = pixels.window(part);
    kernels.rgbToPicture(address, stride, 3, 0, 1, 2, part.address, part.stride, part.width, part.height);
  }
}

/** The bytes of the planes of a picture's block from `decodeBlock`, and one more, which is 1 if it is opaque. */
export function packPlanes(pixels: Raster, block: Rect): Raster {
  using picture = Raster.allocate(block, PICTURE);
  copyBlock(pixels, block, picture);
  const packed = allocateBytes(Planes.bytesFor(block) + 1);
  new Planes(block, 8, packed.address).paint(picture);
  packed.bytes()[packed.width - 1] = Number(pixels.format === RGB);
  return packed;
}

/** Returns whether the block is opaque. */
export function copyPlanes(packed: Raster, block: Rect, target: Planes): boolean {
  target.copyFrom(new Planes(block, 8, packed.address));
  return packed.bytes()[packed.width - 1] === 1;
}

/** Whether the part in `region` of a block whose planes have gaps is opaque. */
export function isOpaqueIn(pixels: Raster, region: Rect): boolean {
  const part = intersect(pixels, region);
  return !!part && pictureOps.coverage(pixels.window(part)) === "full";
}

function rasterIn(entry: Entry, block: Rect, format: PixelFormat): Raster {
  const stride = block.width * format.bands * bytesPerSample(format.type);
  const mask = format.masked ? new Raster(block, MASK, entry.address + stride * block.height, block.width) : undefined;
  return new Raster(block, format, entry.address, stride, mask);
}
