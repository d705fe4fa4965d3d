import { pack } from "./coefficients";
import { prepareContexts } from "./contexts";
import { decide, prepareStates, resetContexts, startSegment, UNIFORM_CONTEXT } from "./mq";
import { cleanupPass, refinementPass, SAMPLES, significancePass, startBlock } from "./passes";

const BYPASS = 1;
const RESET = 2;
const CAUSAL = 8;
const SEGMENTATION_SYMBOLS = 32;
const FIRST_BYPASSED_PASS = 10;

export function prepareBlockDecoder(): void {
  prepareStates();
  prepareContexts();
}

function codedPass(kind: i32, plane: i32): void {
  if (kind === 0) significancePass(plane, false);
  else refinementPass(plane, false);
}

function rawPass(kind: i32, plane: i32): void {
  if (kind === 0) significancePass(plane, true);
  else refinementPass(plane, true);
}

/**
 * Decodes a code-block of at most 4096 samples and 30 bit-planes into `packed`, and returns how many bytes that took.
 * `segments` holds a length and a count of passes for each codeword segment; their bytes follow each other in `data`.
 */
export function decodeBlock(
  data: usize,
  segments: usize,
  segmentCount: i32,
  width: i32,
  height: i32,
  orientation: i32,
  planes: i32,
  style: i32,
  regionShift: i32,
  packed: usize,
): usize {
  startBlock(width, height, orientation, (style & CAUSAL) !== 0);
  resetContexts();
  let pass = 0;
  for (let segment = 0; segment < segmentCount; segment++, segments += 8) {
    const length = load<u32>(segments);
    const isRaw = (style & BYPASS) !== 0 && pass >= FIRST_BYPASSED_PASS && pass % 3 !== 0;
    startSegment(data, length, isRaw);
    data += length;
    for (const last = min(pass + load<i32>(segments, 4), 3 * planes - 2); pass < last; pass++) {
      const plane = planes - 1 - (pass + 2) / 3;
      const kind = (pass + 2) % 3;
      if (kind === 2) {
        cleanupPass(plane);
        if (style & SEGMENTATION_SYMBOLS) for (let bit = 0; bit < 4; bit++) decide(UNIFORM_CONTEXT);
      } else if (isRaw) rawPass(kind, plane);
      else codedPass(kind, plane);
      if (style & RESET) resetContexts();
    }
  }
  if (regionShift > 0) lowerRegion(width * height, regionShift);
  return pack(SAMPLES, width * height, packed);
}

/** A region of interest is coded above every bit-plane of its background. */
function lowerRegion(count: i32, shift: i32): void {
  for (let at = SAMPLES; at < SAMPLES + count * 4; at += 4) {
    const magnitude = load<u32>(at) & 0x7fffffff;
    if (shift < 30 && magnitude >> shift > 1) store<u32>(at, (load<u32>(at) & 0x80000000) | (magnitude >> shift));
  }
}
