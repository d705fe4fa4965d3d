import { BmpEncoder } from "./bmp.js";
import type { EncoderKind, OutputFormat } from "./encoder.js";
import { GatheringEncoder } from "./gathering.js";
import { GeoTiffEncoder } from "./geotiff.js";
import { JpegEncoder } from "./jpeg.js";
import { JpegOrPngEncoder } from "./jpeg-or-png.js";
import { PngEncoder } from "./png.js";

export const OUTPUT_FORMATS: Readonly<Record<OutputFormat, EncoderKind>> = {
  jpeg: {
    mediaType: "image/jpeg",
    streams: true,
    isLossy: true,
    hasTransparency: false,
    create: (encoding) => new JpegEncoder(encoding.height, encoding.output.quality),
  },
  png: {
    mediaType: "image/png",
    streams: true,
    hasTransparency: true,
    create: (encoding) => new PngEncoder(encoding.width, encoding.height, encoding.output.transparent),
  },
  "jpeg-png": {
    mediaType: "image/vnd.jpeg-png",
    isLossy: true,
    hasTransparency: true,
    create: (encoding, place) =>
      new JpegOrPngEncoder(
        encoding.height,
        OUTPUT_FORMATS.jpeg.create(encoding, place),
        OUTPUT_FORMATS.png.create(encoding, place),
      ),
  },
  webp: {
    mediaType: "image/webp",
    isLossy: true,
    hasTransparency: true,
    longestSide: 16383,
    create: (encoding) => new GatheringEncoder(encoding),
  },
  gif: {
    mediaType: "image/gif",
    hasTransparency: true,
    create: (encoding) => new GatheringEncoder(encoding),
  },
  bmp: {
    mediaType: "image/bmp",
    streams: true,
    isBottomUp: true,
    hasTransparency: false,
    create: (encoding) => new BmpEncoder(encoding.width, encoding.height),
  },
  tiff: {
    mediaType: "image/tiff",
    isGeoreferenced: true,
    hasTransparency: true,
    create: (encoding, place) => new GeoTiffEncoder(encoding, place),
  },
};

/** The type of an encoded answer. */
export function mediaTypeOf(format: OutputFormat, body: Uint8Array): string {
  return OUTPUT_FORMATS[format === "jpeg-png" ? (body[0] === 0xff ? "jpeg" : "png") : format].mediaType;
}
