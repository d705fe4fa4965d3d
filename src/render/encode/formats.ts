import type { EncoderKind } from "./encoder.js";
import { JpegEncoder } from "./jpeg.js";
import { PngEncoder } from "./png.js";

export const OUTPUT_FORMATS = {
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
} as const satisfies Record<string, EncoderKind>;

export type OutputFormat = "jpeg" | "png";

/** The type of an encoded answer. */
export function mediaTypeOf(format: OutputFormat, _body: Uint8Array): string {
  return OUTPUT_FORMATS[format].mediaType;
}
