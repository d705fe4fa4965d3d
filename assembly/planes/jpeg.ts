import { packTokens, stuffBytes } from "./entropy";
import { transformBlock } from "./transform";

/** The tokens of this many pixels across are coded together. */
const RUN = 128;
/** No block's tokens, and no block's code, take more than 256 bytes. The last block needs as much again. */
const HALF_SCRATCH: usize = ((RUN / 16) * 6 + 2) * 256;

/** Codes whole rows of 16² MCUs as a baseline scan, and returns where its bytes end. `scratch` takes 25 KiB. */
export function encodeSlice(
  luma: usize,
  blue: usize,
  red: usize,
  stride: usize,
  width: i32,
  height: i32,
  state: usize,
  tables: usize,
  scratch: usize,
  to: usize,
): usize {
  const tokens = scratch + 16;
  const top = scratch + 2 * HALF_SCRATCH;
  for (let y = 0; y < height; y += 16, luma += stride * 16, blue += stride * 8, red += stride * 8) {
    for (let x = 0; x < width; ) {
      let end = tokens;
      for (const stop = min(width, x + RUN); x < stop; x += 16) {
        end = transformBlock(luma + x, stride, 0, state, tables, end);
        end = transformBlock(luma + x + 8, stride, 0, state, tables, end);
        end = transformBlock(luma + x + stride * 8, stride, 0, state, tables, end);
        end = transformBlock(luma + x + stride * 8 + 8, stride, 0, state, tables, end);
        end = transformBlock(blue + (x >> 1), stride, 1, state, tables, end);
        end = transformBlock(red + (x >> 1), stride, 2, state, tables, end);
      }
      to = stuffBytes(top, packTokens(tokens, end, state, tables, top - 8) + 8, to);
    }
  }
  return to;
}
