import { type Allocation, heapBytes } from "../../raster/heap.js";
import { type Chunks, Cursor } from "../byte-stream.js";
import type { Layout } from "./layout.js";

/** Where the rows of one plane of a block go, as the file packs them. */
export interface Rows {
  readonly address: number;
  readonly size: number;
  /** The first row, counted from the top of the block. It is 0 unless the codec has `rowsInPart`. */
  readonly top: number;
  readonly height: number;
}

export interface Codec {
  readonly name: string;
  readonly lossy?: boolean;
  /** Whether the Predictor field applies. */
  readonly predicts?: boolean;
  /** No block can hold more than this many times its own size. */
  readonly greatestRatio: number;
  /** Returns how many bytes it gave. */
  decode(data: Allocation, rows: Rows, layout: Layout): Promise<number> | number;
  /** Decodes a strip that is too large to hold. */
  stream?(chunks: Chunks, layout: Layout): Chunks;
  /** For a codec that can decode some rows of a strip by themselves: how many to ask for. */
  rowsInPart?(rowBytes: number, height: number): number;
}

export function fromStream(name: string, greatestRatio: number, stream: NonNullable<Codec["stream"]>): Codec {
  async function* once(data: Allocation): Chunks {
    yield data.bytes();
  }
  return {
    name,
    greatestRatio,
    stream,
    async decode(data, { address, size }, layout) {
      await new Cursor(stream(once(data), layout)).read(size, heapBytes(address, size));
      return size;
    },
  };
}
