import { badFile } from "../../base/errors.js";
import { CHUNK_BYTES, type Chunks, Cursor } from "../byte-stream.js";

export interface PngShape {
  readonly width: number;
  readonly height: number;
  readonly pixelBits: number;
}

/** Adam7: the first column and row of each pass, and its steps. */
const PASSES = [
  [0, 0, 8, 8],
  [4, 0, 8, 8],
  [0, 4, 4, 8],
  [2, 0, 4, 4],
  [0, 2, 2, 4],
  [1, 0, 2, 2],
  [0, 1, 1, 2],
] as const;

/** Each row with its filter undone. */
async function* rowsOf(cursor: Cursor, { width, height, pixelBits }: PngShape): Chunks {
  const [stride, step] = [Math.ceil((width * pixelBits) / 8) + 1, Math.ceil(pixelBits / 8)];
  const batch = Math.ceil(CHUNK_BYTES / stride);
  let above: Uint8Array = new Uint8Array(stride - 1);
  for (let y = 0; y < height; y += batch) {
    const rows = new Uint8Array(Math.min(batch, height - y) * stride);
    await cursor.read(rows.length, rows);
    for (let at = 0; at < rows.length; at += stride) {
      const row = rows.subarray(at + 1, at + stride);
      unfilter(rows[at], row, above, step);
      yield row;
      above = row;
    }
  }
}

export async function* plainRows(filtered: Chunks, shape: PngShape): Chunks {
  const cursor = new Cursor(filtered);
  try {
    yield* rowsOf(cursor, shape);
  } finally {
    cursor.close();
  }
}

/** The whole image at once, since every pass touches all of it. */
export async function* interlacedRows(filtered: Chunks, { width, height, pixelBits }: PngShape): Chunks {
  const rowBytes = Math.ceil((width * pixelBits) / 8);
  const image = new Uint8Array(rowBytes * height);
  const cursor = new Cursor(filtered);
  try {
    for (const [left, top, across, down] of PASSES) {
      const pass = { width: Math.ceil((width - left) / across), height: Math.ceil((height - top) / down), pixelBits };
      if (pass.width <= 0) continue;
      let start = top * rowBytes;
      for await (const row of rowsOf(cursor, pass)) {
        for (let x = 0; x < pass.width; x++) {
          const [from, to] = [x * pixelBits, (left + x * across) * pixelBits];
          if (pixelBits < 8)
            image[start + (to >> 3)] |= ((row[from >> 3] << (from & 7)) & (0xff00 >> pixelBits) & 255) >> (to & 7);
          else for (let i = 0; i < pixelBits / 8; i++) image[start + to / 8 + i] = row[from / 8 + i];
        }
        start += down * rowBytes;
      }
    }
  } finally {
    cursor.close();
  }
  yield image;
}

function unfilter(filter: number, row: Uint8Array, above: Uint8Array, step: number): void {
  const { length } = row;
  if (filter === 1) for (let i = step; i < length; i++) row[i] += row[i - step];
  else if (filter === 2) for (let i = 0; i < length; i++) row[i] += above[i];
  else if (filter === 3) for (let i = 0; i < length; i++) row[i] += ((i < step ? 0 : row[i - step]) + above[i]) >> 1;
  else if (filter === 4) {
    for (let i = 0; i < step; i++) row[i] += above[i];
    for (let i = step; i < length; i++) row[i] += paeth(row[i - step], above[i], above[i - step]);
  } else if (filter !== 0) throw badFile("its PNG data is damaged");
}

function paeth(left: number, up: number, corner: number): number {
  const toLeft = Math.abs(up - corner);
  const toUp = Math.abs(left - corner);
  const toCorner = Math.abs(left + up - 2 * corner);
  return toLeft <= toUp && toLeft <= toCorner ? left : toUp <= toCorner ? up : corner;
}
