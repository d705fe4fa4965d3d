import { badFile } from "../../base/errors.js";
import { CHUNK_BYTES, type Chunks } from "../byte-stream.js";

const [CLEAR, END, CODES] = [256, 257, 4096];

export async function* packBitsStream(chunks: Chunks): Chunks {
  let [literals, repeats, size] = [0, 0, 0];
  let out = new Uint8Array(CHUNK_BYTES + 128);
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at];
      if (literals > 0) {
        out[size++] = byte;
        literals--;
      } else if (repeats > 0) {
        for (; repeats > 0; repeats--) out[size++] = byte;
      } else if (byte < 128) literals = byte + 1;
      else if (byte > 128) repeats = 257 - byte;
      if (size < CHUNK_BYTES) continue;
      yield out.subarray(0, size);
      [out, size] = [new Uint8Array(out.length), 0];
    }
  }
  yield out.subarray(0, size);
}

/** Slower than the kernel, but it needs none of its earlier output. */
export async function* lzwStream(chunks: Chunks): Chunks {
  const prefixes = new Uint16Array(CODES);
  const lengths = new Uint16Array(CODES).fill(1);
  const firsts = Uint8Array.from({ length: CODES }, (_, code) => code);
  const lasts = firsts.slice();
  let [bits, held, codeBits, next, previous, size] = [0, 0, 9, END + 1, -1, 0];
  let out = new Uint8Array(CHUNK_BYTES + CODES);
  reading: for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at++) {
      bits = (bits << 8) | chunk[at];
      held += 8;
      if (held < codeBits) continue;
      held -= codeBits;
      const code = (bits >>> held) & ((1 << codeBits) - 1);
      if (code === END) break reading;
      if (code === CLEAR) {
        [codeBits, next, previous] = [9, END + 1, -1];
        continue;
      }
      if (previous >= 0 && next < CODES) {
        prefixes[next] = previous;
        lengths[next] = lengths[previous] + 1;
        firsts[next] = firsts[previous];
        lasts[next] = firsts[code];
        if (++next === (1 << codeBits) - 1 && codeBits < 12) codeBits++;
      }
      if (code >= next) throw badFile("its LZW data is damaged");
      for (let i = lengths[code] - 1, link = code; i >= 0; i--, link = prefixes[link]) out[size + i] = lasts[link];
      size += lengths[code];
      previous = code;
      if (size < CHUNK_BYTES) continue;
      yield out.subarray(0, size);
      [out, size] = [new Uint8Array(out.length), 0];
    }
  }
  yield out.subarray(0, size);
}

export function reverseBits<Bytes extends Uint8Array>(bytes: Bytes): Bytes {
  for (let i = 0; i < bytes.length; i++) {
    const nibbles = (bytes[i] >> 4) | (bytes[i] << 4);
    const pairs = ((nibbles & 0xcc) >> 2) | ((nibbles & 0x33) << 2);
    bytes[i] = ((pairs & 0xaa) >> 1) | ((pairs & 0x55) << 1);
  }
  return bytes;
}

export async function* withBitsReversed(chunks: Chunks): Chunks {
  for await (const chunk of chunks) yield reverseBits(chunk);
}
