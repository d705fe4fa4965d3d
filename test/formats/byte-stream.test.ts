import { expect, test } from "vitest";
import { badFile } from "../../src/base/errors.js";
import { Sequence } from "../../src/formats/byte-stream.js";

test("paused decoders that hold whole images are bounded in bytes, and start again when they are needed", async () => {
  const size = 200 * 2 ** 20;
  const image = new Uint8Array(size).fill(7, 0, 2);
  let running = 0;
  async function* decoder() {
    try {
      running++;
      yield image;
    } finally {
      running--;
    }
  }
  const sequences = [1, 2, 3].map(() => new Sequence(decoder, size));
  const byte = new Uint8Array(1);
  for (const sequence of sequences) await sequence.readInto(byte, 0, () => {});
  await new Promise(setImmediate);
  expect(running).toBe(1);
  await sequences[0].readInto(byte.fill(0), 1, () => {});
  expect(byte[0]).toBe(7);
});

test("damaged data is decoded once, and what lies before the damage is still given", async () => {
  let starts = 0;
  async function* decoder() {
    starts++;
    yield new Uint8Array(10).fill(7);
    throw badFile("its data is damaged");
  }
  const sequence = new Sequence(decoder, 100);
  const four = new Uint8Array(4);
  for (const position of [8, 8, 50])
    await expect(sequence.readInto(four, position, () => {})).rejects.toThrow("damaged");
  expect(starts).toBe(1);
  await sequence.readInto(four.fill(0), 4, () => {});
  expect([...four]).toEqual([7, 7, 7, 7]);
});
