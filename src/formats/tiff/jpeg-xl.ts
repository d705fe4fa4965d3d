import { readFileSync } from "node:fs";
import { badFile, messageOf } from "../../base/errors.js";
import { requireLibrary } from "../../base/require-library.js";
import { heapBytes } from "../../raster/heap.js";
import type { Codec } from "./codec.js";

type Library = typeof import("@jsquash/jxl/decode.js");

/** The ratios of width to height that a header can name by number. */
const RATIOS = [1, 12 / 10, 4 / 3, 3 / 2, 16 / 9, 5 / 4, 2];
/** For each count of bands, the channels of the library's RGBA that hold them. */
const CHANNELS: readonly (readonly number[])[] = [[], [0], [0, 3], [0, 1, 2], [0, 1, 2, 3]];

let loading: Promise<Library> | undefined;

function load(): Promise<Library> {
  loading ??= import("@jsquash/jxl/decode.js").then(async (library) => {
    const wasmBinary = readFileSync(requireLibrary.resolve("@jsquash/jxl/codec/dec/jxl_dec.wasm"));
    await library.init({ wasmBinary, print: () => {}, printErr: () => {} } as never);
    return library;
  });
  return loading;
}

/** The library gives 8-bit grey or colour, with alpha, and nothing else. */
export const jpegXl: Codec = {
  name: "JPEG XL",
  greatestRatio: 2 ** 24,
  async decode(data, { address, size }, { bands, planes, blockWidth, blockHeight }) {
    const body = Buffer.from(data.bytes());
    const { width, height } = readJxlHeader(body);
    // The library would allocate whatever the block claims.
    if (width !== blockWidth || height > blockHeight)
      throw badFile(`a JPEG XL block is ${width} × ${height}, which does not match the header`);
    const library = await load();
    const { data: rgba } = await library.default(body as never).catch((error) => {
      throw badFile(`its JPEG XL data is damaged (${messageOf(error)})`, error);
    });
    const [channels, target] = [CHANNELS[bands / planes], heapBytes(address, size)];
    let written = 0;
    for (let at = 0; at < rgba.length && written < size; at += 4)
      for (const channel of channels) target[written++] = rgba[at + channel];
    return written;
  },
};

/** From the start of a block. */
function readJxlHeader(block: Buffer): { width: number; height: number } {
  // A container holds the codestream in a box: whole, or in numbered parts.
  const box = block[0] === 0xff ? undefined : /jxl[cp]/.exec(block.toString("latin1", 0, 256));
  const start = box ? box.index + (box[0] === "jxlc" ? 4 : 8) : 0;
  if (block[start] !== 0xff || block[start + 1] !== 0x0a) throw badFile("its JPEG XL data has no header");
  let bit = 8 * (start + 2);
  const bits = (count: number): number => {
    let value = 0;
    for (let i = 0; i < count; i++, bit++) value += ((block[bit >> 3] >> (bit & 7)) & 1) * 2 ** i;
    return value;
  };
  const isSmall = bits(1);
  const side = (): number => (isSmall ? 8 * (bits(5) + 1) : bits([9, 13, 18, 30][bits(2)]) + 1);
  const height = side();
  const ratio = bits(3);
  return { height, width: ratio ? Math.floor(height * RATIOS[ratio - 1] + 1e-6) : side() };
}
