import { badFile } from "../../base/errors.js";
import type { Raster } from "../../raster/raster.js";
import type { Directory } from "./directory.js";
import { TAG } from "./tags.js";

/** Pixels are stored in units: `across` × `down` lumas, then one Cb and one Cr. */
export interface YCbCr {
  readonly across: number;
  readonly down: number;
  /** The shares of red, green and blue in luma. */
  readonly weights: readonly number[];
  /** The codes for none and for all of Y, Cb and Cr. */
  readonly reference: readonly number[];
}

export async function readYCbCr(directory: Directory): Promise<YCbCr> {
  const field = async (tag: number, usual: number[]): Promise<number[]> => {
    const values = await directory.numbers(tag, 0, usual.length);
    return values.length === usual.length ? values : usual;
  };
  const [across, down] = await field(TAG.yCbCrSubsampling, [2, 2]);
  if (![across, down].every((step) => [1, 2, 4].includes(step)))
    throw badFile(`its YCbCr subsampling is ${across} × ${down}; expected 1, 2 or 4 each way`);
  return {
    across,
    down,
    weights: await field(TAG.yCbCrCoefficients, [0.299, 0.587, 0.114]),
    reference: await field(TAG.referenceBlackWhite, [0, 255, 128, 255, 128, 255]),
  };
}

export function packedBytes({ across, down }: YCbCr, width: number, height: number): number {
  return Math.ceil(width / across) * Math.ceil(height / down) * (across * down + 2);
}

/** Without subsampling, `packed` may be the target's own bytes. */
export function yCbCrToRgb(packed: Uint8Array, { across, down, weights, reference }: YCbCr, target: Raster): void {
  const { width, height, stride } = target;
  const bytes = target.bytes();
  const rgb = new Uint8ClampedArray(bytes.buffer, bytes.byteOffset, bytes.length);
  const [redShare, greenShare, blueShare] = weights;
  const [lumaGain, blueGain, redGain] = [255, 127, 127].map(
    (full, i) => full / (reference[2 * i + 1] - reference[2 * i]),
  );
  const [lumas, unitsAcross] = [across * down, Math.ceil(width / across)];
  for (let y = 0; y < height; y++) {
    for (let x = 0, to = y * stride; x < width; x++, to += 3) {
      const unit = (Math.floor(y / down) * unitsAcross + Math.floor(x / across)) * (lumas + 2);
      const luma = (packed[unit + (y % down) * across + (x % across)] - reference[0]) * lumaGain;
      const blue = luma + (packed[unit + lumas] - reference[2]) * blueGain * (2 - 2 * blueShare);
      const red = luma + (packed[unit + lumas + 1] - reference[4]) * redGain * (2 - 2 * redShare);
      rgb[to] = red;
      rgb[to + 1] = (luma - redShare * red - blueShare * blue) / greenShare;
      rgb[to + 2] = blue;
    }
  }
}

/** In place, by libtiff's plain formula. As in GDAL, the black band becomes an opaque alpha. */
export function cmykToRgba(pixels: Raster, white: number): void {
  const samples = pixels.samples() as Uint8Array | Uint16Array;
  for (let at = 0; at < samples.length; at += pixels.format.bands) {
    const light = white - samples[at + 3];
    for (let ink = at; ink < at + 3; ink++) samples[ink] = ((white - samples[ink]) * light) / white;
    samples[at + 3] = white;
  }
}
