// How an answer compares with gdalwarp's picture from full resolution.
import { loadSharp } from "../../src/raster/sharp.js";
import type { View } from "./views.js";

const JPEG_QUALITY = 75;

async function rgbOf(image: Buffer): Promise<{ data: Buffer; info: { width: number } }> {
  const sharp = await loadSharp();
  return sharp(image).toColourspace("srgb").removeAlpha().raw().toBuffer({ resolveWithObject: true });
}

export async function psnr(answer: Buffer, truth: Buffer): Promise<number> {
  const [{ data: a }, { data: b }] = await Promise.all([answer, truth].map(rgbOf));
  return 10 * Math.log10((255 ** 2 * a.length) / a.reduce((sum, value, i) => sum + (value - b[i]) ** 2, 0));
}

/** The answer's gradient energy over that of the truth in the same format. PSNR rewards blur; under 0.9, this shows it. */
export async function detail(answer: Buffer, truth: Buffer, format: View["format"]): Promise<number> {
  const sharp = await loadSharp();
  const alike = format === "jpeg" ? await sharp(truth).jpeg({ quality: JPEG_QUALITY }).toBuffer() : truth;
  return (await gradientEnergy(answer)) / (await gradientEnergy(alike));
}

async function gradientEnergy(image: Buffer): Promise<number> {
  const { data, info } = await rgbOf(image);
  const grey = (at: number): number => data[3 * at] + data[3 * at + 1] + data[3 * at + 2];
  let energy = 0;
  for (let at = info.width; at < data.length / 3; at++)
    if (at % info.width > 0) energy += (grey(at) - grey(at - 1)) ** 2 + (grey(at) - grey(at - info.width)) ** 2;
  return energy;
}
