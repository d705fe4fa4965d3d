import { BmpEncoder } from "./bmp.js";
import type { EncoderKind } from "./encoder.js";
import { GatheringEncoder } from "./gathering.js";
import { GeoTiffEncoder } from "./geotiff.js";
import { JpegEncoder } from "./jpeg.js";
import { JpegOrPngEncoder } from "./jpeg-or-png.js";
import { PngEncoder } from "./png.js";

export type OutputFormat = "jpeg" | "png" | "jpeg-png" | "webp" | "gif" | "bmp" | "tiff";

export const OUTPUT_FORMATS: Readonly<Record<OutputFormat, EncoderKind>> = {
  jpeg: {
    mediaType: "image/jpeg",
    hasTransparency: false,
    create: (job) => new JpegEncoder(job.height, job.output.quality),
  },
  png: {
    mediaType: "image/png",
    hasTransparency: true,
    create: (job) => new PngEncoder(job.width, job.height, job.output.transparent),
  },
  "jpeg-png": {
    mediaType: "image/vnd.jpeg-png",
    hasTransparency: true,
    create: (job, place) =>
      new JpegOrPngEncoder(job.height, OUTPUT_FORMATS.jpeg.create(job, place), OUTPUT_FORMATS.png.create(job, place)),
  },
  webp: {
    mediaType: "image/webp",
    hasTransparency: true,
    longestSide: 16383,
    create: (job) =>
      new GatheringEncoder(job, (image) =>
        image.webp({ quality: job.output.quality, lossless: !!job.output.isLossless, effort: 1 }),
      ),
  },
  gif: {
    mediaType: "image/gif",
    hasTransparency: true,
    create: (job) => new GatheringEncoder(job, (image) => image.gif({ effort: 1 })),
  },
  bmp: { mediaType: "image/bmp", hasTransparency: false, create: (job) => new BmpEncoder(job.width, job.height) },
  tiff: { mediaType: "image/tiff", hasTransparency: true, create: (job, place) => new GeoTiffEncoder(job, place) },
};

/** The type of an encoded answer. */
export function mediaTypeOf(format: OutputFormat, body: Uint8Array): string {
  return OUTPUT_FORMATS[format === "jpeg-png" ? (body[0] === 0xff ? "jpeg" : "png") : format].mediaType;
}
