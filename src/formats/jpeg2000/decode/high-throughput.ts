// OpenJPH decodes whole images only, to 16 bits at most. It is handed one code-block at a time, as an image of its
// own, so that HTJ2K has the same windows, wavelets and colours as the rest.

import { SkyquiltError, unsupported } from "../../../base/errors.js";
import { requireLibrary } from "../../../base/require-library.js";
import { totalLength } from "../../../io/runs.js";
import { Allocation, heapBuffer, heapBytes } from "../../../raster/heap.js";
import { damaged } from "../codestream/markers.js";
import type { CodeBlock } from "../codestream/precinct.js";
import { decoder } from "./kernels.js";
import { type HtBlock, loneBlock, type Rendering } from "./lone-block.js";

interface OpenJph {
  getEncodedBuffer(length: number): Uint8Array;
  decode(): void;
  getDecodedBuffer(): Uint8Array;
  getLastErrorMessage(): string;
}

const LONGEST_BLOCK = 1 << 16;
const CLAMPED = 32767;

let loading: Promise<OpenJph> | undefined;
/** It tells of a damaged code-block only by printing. */
let hasComplained = false;

export function loadOpenJph(): Promise<OpenJph> {
  const print = (line: string): void => {
    hasComplained ||= /error/i.test(line);
  };
  loading ??= requireLibrary("@cornerstonejs/codec-openjph")({ print, printErr: print }).then(
    (module: { HTJ2KDecoder: new () => OpenJph }) => new module.HTJ2KDecoder(),
  ) as Promise<OpenJph>;
  return loading;
}

/** Decodes the code-block whose bytes lie at `address` into `packed`, and returns how many bytes that took. */
export function decodeHtBlock(
  codec: OpenJph,
  { chunks, zeroPlanes }: CodeBlock,
  address: number,
  shape: Pick<HtBlock, "width" | "height" | "bandPlanes" | "style">,
  packed: number,
): number {
  const skipped = (chunks[0].passes - 1) / 3;
  const passes = chunks.reduce((sum, chunk) => sum + chunk.passes, 0) - 3 * skipped;
  if (passes > 3) throw unsupported("its HTJ2K code-blocks have several sets of passes, which is not supported");
  if (totalLength(chunks) > LONGEST_BLOCK || zeroPlanes + skipped >= shape.bandPlanes || shape.bandPlanes > 30)
    throw damaged("a code-block has an impossible size");
  const data = heapBytes(address, totalLength(chunks));
  const block = { ...shape, data, cleanupLength: chunks[0].length, passes, zeroPlanes: zeroPlanes + skipped };
  const values = coefficientsOf(codec, block);
  const half = Number(shape.bandPlanes - block.zeroPlanes <= Math.min(passes, 2));
  using samples = new Allocation(4 * values.length + 16);
  const words = new Int32Array(heapBuffer(), samples.address, values.length + 4).fill(0, values.length);
  for (let at = 0; at < values.length; at++) {
    const value = values[at];
    words[at] = value === 0 ? 0 : (value & 0x80000000) | (2 * Math.abs(value) + half);
  }
  return decoder().pack(samples.address, values.length, packed);
}

/** Exact up to 17 bits, which holds all but the most extreme coefficients of 16-bit images. */
function coefficientsOf(codec: OpenJph, block: HtBlock): Int16Array | Int32Array {
  const whole = render(codec, block, "whole");
  if (block.bandPlanes <= 15 || !(whole.includes(CLAMPED) || whole.includes(-CLAMPED - 1))) return whole;
  const values = Int32Array.from(whole);
  const halves = render(codec, block, "halves").slice();
  const scaled = render(codec, block, "scaled");
  return values.map((_, at) => {
    const value = halves[3 * at] - halves[3 * at + 1];
    return Math.abs(value) < 2 * CLAMPED ? value : scaled[at] * 2 ** (block.bandPlanes - 15);
  });
}

/** The samples last until the next call. */
function render(codec: OpenJph, block: HtBlock, rendering: Rendering): Int16Array {
  const codestream = loneBlock(block, rendering);
  try {
    hasComplained = false;
    codec.getEncodedBuffer(codestream.length).set(codestream);
    codec.decode();
    const { buffer, byteOffset, length } = codec.getDecodedBuffer();
    const count = block.width * block.height * (rendering === "halves" ? 3 : 1);
    if (hasComplained || codec.getLastErrorMessage() || length !== 2 * count)
      throw damaged("an HTJ2K code-block cannot be decoded");
    return new Int16Array(buffer, byteOffset, count);
  } catch (error) {
    if (error instanceof SkyquiltError) throw error;
    // After a trap its memory cannot be trusted.
    loading = undefined;
    throw damaged("an HTJ2K code-block cannot be decoded");
  }
}
