// How an answer compares with gdalwarp's picture from full resolution. The tests judge by these too.
import sharp from "sharp";
import type { View } from "./views.js";

const JPEG_QUALITY = 75;

/** Straight RGBA. */
export interface Picture {
  readonly width: number;
  readonly height: number;
  readonly data: Uint8Array;
}

export async function decode(fileOrBytes: string | Buffer): Promise<Picture> {
  const image = sharp(fileOrBytes, { limitInputPixels: false }).toColourspace("srgb").ensureAlpha();
  const { data, info } = await image.raw().toBuffer({ resolveWithObject: true });
  return { width: info.width, height: info.height, data };
}

/** As libjpeg would serve it. */
export async function throughJpeg({ width, height, data }: Picture, quality: number): Promise<Picture> {
  return decode(
    await sharp(data, { raw: { width, height, channels: 4 } })
      .removeAlpha()
      .jpeg({ quality })
      .toBuffer(),
  );
}

/** The squared differences between neighbouring greys in `a`, over those in `b`, where both are opaque. */
export function detailRatio(a: Picture, b: Picture): number {
  const isOpaque = (at: number): boolean => a.data[4 * at + 3] === 255 && b.data[4 * at + 3] === 255;
  const [ours, theirs] = [a, b].map(({ width, height, data }) => {
    const grey = (at: number): number => data[4 * at] + data[4 * at + 1] + data[4 * at + 2];
    let energy = 0;
    for (let at = width; at < width * height; at++) {
      if (at % width > 0 && isOpaque(at) && isOpaque(at - 1) && isOpaque(at - width))
        energy += (grey(at) - grey(at - 1)) ** 2 + (grey(at) - grey(at - width)) ** 2;
    }
    return energy;
  });
  return ours / theirs;
}

export async function psnr(answer: Buffer, truth: Buffer): Promise<number> {
  const [{ data: a }, { data: b }] = await Promise.all([answer, truth].map(decode));
  const error = a.reduce((sum, value, i) => sum + (i % 4 < 3 ? (value - b[i]) ** 2 : 0), 0);
  return 10 * Math.log10((255 ** 2 * 0.75 * a.length) / error);
}

/** Against the truth in the same format. PSNR rewards blur; under 0.9, this shows it. */
export async function detail(answer: Buffer, truth: Buffer, format: View["format"]): Promise<number> {
  const [ours, exact] = await Promise.all([answer, truth].map(decode));
  return detailRatio(ours, format === "jpeg" ? await throughJpeg(exact, JPEG_QUALITY) : exact);
}
