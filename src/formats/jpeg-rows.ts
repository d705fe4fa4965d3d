import { badFile, messageOf } from "../base/errors.js";
import { loadSharp } from "../raster/sharp.js";

/** A JPEG larger than this is decoded a part at a time. Each part is reached by decoding all above it. */
const PART_BYTES = 2 ** 24;
const MOST_PARTS = 16;

export function rowsInJpegPart(rowBytes: number, height: number): number {
  return Math.min(height, Math.max(Math.floor(PART_BYTES / rowBytes), Math.ceil(height / MOST_PARTS)));
}

/** Some rows of a JPEG, without the rest in memory. With four `bands`, its channels come inverted but otherwise as stored. */
export async function decodeJpegRows(
  jpeg: Buffer,
  frame: { readonly width: number },
  top: number,
  height: number,
  bands: number,
): Promise<Buffer> {
  try {
    const whole = (await loadSharp())(jpeg, { ignoreIcc: true, limitInputPixels: false, failOn: "error" });
    const part = whole.extract({ left: 0, top, width: frame.width, height });
    if (bands === 4) return await part.pipelineColourspace("cmyk").toColourspace("cmyk").raw().toBuffer();
    return await (bands === 1 ? part.extractChannel(0) : part).raw().toBuffer();
  } catch (error) {
    throw badFile(`its JPEG data is damaged (${messageOf(error).split("\n")[0]})`, error);
  }
}
