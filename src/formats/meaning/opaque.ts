import { hasCode } from "../../base/errors.js";
import { bytesPerSample, isFloat } from "../../raster/sample-types.js";
import { subsetOf } from "../../stages/band-subset.js";
import { fullScale } from "../../stages/display.js";
import { type ImageInfo, withCorrection } from "../../stages/image-info.js";
import { sampleWindows } from "../../stages/sample-windows.js";
import type { Stage } from "../../stages/stage.js";

/** No header says which alpha is opaque in samples wider than a byte: 255, 1 and the type's greatest are all written. */
export async function withOpaque(reader: Stage): Promise<ImageInfo> {
  const { info } = reader;
  if (info.alphaBand === undefined || info.bitsPerSample <= 8) return info;
  const most = await greatestAlpha(reader, info.alphaBand);
  // gdalwarp writes 255 in all but the 16-bit types.
  const isByte = most <= 255 && (most > 0 || bytesPerSample(info.type) > 2);
  const opaque = isFloat(info.type) && most > 0 && most <= 1 ? 1 : isByte ? 255 : fullScale(info);
  return opaque === fullScale(info) ? info : withCorrection({ ...info, opaque }, "opaque");
}

async function greatestAlpha(reader: Stage, alphaBand: number): Promise<number> {
  const { stage, bands } = subsetOf(reader, [alphaBand], { noData: [], radius: 0 });
  let most = 0;
  try {
    for await (const pixels of sampleWindows(stage)) {
      const samples = pixels.samples();
      for (let at = bands[0]; at < samples.length; at += stage.info.bands)
        if (samples[at] > most) most = Number(samples[at]);
      if (most >= 255) break;
    }
  } catch (error) {
    // Damaged pixels are reported when they are drawn.
    if (!hasCode(error, "bad-file", "unsupported")) throw error;
  }
  return most;
}
