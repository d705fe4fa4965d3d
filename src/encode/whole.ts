import { loadSharp } from "../raster/sharp.js";
import type { Encoding } from "./encoder.js";

/** Straight RGBA, as a GIF or a WebP. */
export async function encodeWhole(pixels: Buffer, { width, height, output }: Encoding): Promise<Buffer> {
  const raw = (await loadSharp())(pixels, { raw: { width, height, channels: 4 }, limitInputPixels: false });
  const image = output.transparent ? raw : raw.removeAlpha();
  const { format, quality, isLossless } = output;
  return (
    format === "gif" ? image.gif({ effort: 1 }) : image.webp({ quality, lossless: !!isLossless, effort: 1 })
  ).toBuffer();
}
