import { deflateSync, inflateRawSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Allocation } from "../../src/raster/heap.js";
import { kernels } from "../../src/raster/kernels.js";

const SEEDED = { seed: 1951, numRuns: 300 };

/** Stretches of zeros, of repeats, of skewed noise and of flat noise, which between them take every kind of code. */
const payloads = fc
  .array(
    fc.tuple(fc.integer({ min: 0, max: 3 }), fc.integer({ min: 1, max: 9000 }), fc.integer({ min: 1, max: 2 ** 30 })),
    { minLength: 1, maxLength: 8 },
  )
  .map((stretches) =>
    Buffer.concat(
      stretches.map(([kind, length, seed]) => {
        let state = seed;
        const next = () => {
          state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
          return state;
        };
        return Uint8Array.from(
          { length },
          (_, i) => [0, (i % (1 + (seed % 40))) * 7, Math.clz32(next()) * 8 + (state & 7), next() >>> 24][kind],
        );
      }),
    ),
  );

test("zlib undoes the deflate kernel, and agrees with its Adler-32", () => {
  fc.assert(
    fc.property(payloads, (payload) => {
      using input = Allocation.copyOf(payload);
      using output = new Allocation(2 * payload.length + 256);
      using scratch = new Allocation(10 * 1024);
      const length = kernels.deflate(input.address, input.length, output.address, scratch.address);
      expect(inflateRawSync(Buffer.concat([output.bytes().subarray(0, length), Buffer.of(3, 0)])).equals(payload)).toBe(
        true,
      );
      const reference = deflateSync(payload);
      expect(kernels.adler32(input.address, input.length, 1)).toBe(reference.readInt32BE(reference.length - 4));
    }),
    SEEDED,
  );
});

/** TIFF's LZW, written plainly from its specification. */
function lzw(payload) {
  let table = new Map();
  let bits = (256).toString(2);
  const emit = (code) => {
    bits += code.toString(2).padStart(Math.max(9, 32 - Math.clz32(258 + table.size)), "0");
  };
  let code = payload[0];
  for (const byte of payload.subarray(1)) {
    const longer = table.get(code * 256 + byte);
    if (longer === undefined) {
      emit(code);
      table.set(code * 256 + byte, 258 + table.size);
      if (table.size === 3830) {
        emit(256);
        table = new Map();
      }
    }
    code = longer ?? byte;
  }
  emit(code);
  return Uint8Array.from(bits.match(/.{1,8}/g), (byte) => Number.parseInt(byte.padEnd(8, "0"), 2));
}

test("the LZW kernel undoes a plain encoder", () => {
  fc.assert(
    fc.property(payloads, (payload) => {
      using input = Allocation.copyOf(lzw(payload));
      using output = new Allocation(payload.length);
      using table = new Allocation(4096 * 8);
      expect(kernels.undoLzw(input.address, input.length, output.address, output.length, table.address)).toBe(
        payload.length,
      );
      expect(output.bytes().equals(payload)).toBe(true);
    }),
    { ...SEEDED, numRuns: 60 },
  );
});
