import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { build } from "esbuild";
import fc from "fast-check";
import { expect, test } from "vitest";
import { digestOf, ThreadSharedCache } from "../../src/base/thread-shared-cache.js";

const bytesFor = (key, length) => Buffer.alloc(length, `${key} of ${length},`);

function read(cache, key, offset, length) {
  const target = Buffer.alloc(length);
  return cache.find(digestOf(key))?.(offset, target) ? target : undefined;
}

test("any part of an entry comes back as it went in, and all that is held fits", () => {
  const steps = fc.array(fc.tuple(fc.nat(30), fc.nat(30_000), fc.boolean()), { maxLength: 120, size: "max" });
  const lengthOf = (key) => 1 + ((key * 7919) % 30_000);
  fc.assert(
    fc.property(steps, (all) => {
      const cache = ThreadSharedCache.ofSize(100_000);
      for (const [key, at, isUrgent] of all) {
        const [bytes, cut] = [bytesFor(key, lengthOf(key)), at % lengthOf(key)];
        cache.count(digestOf(`${key}`));
        const isHeld = cache.add(digestOf(`${key}`), [bytes.subarray(0, cut), bytes.subarray(cut)], isUrgent);
        expect(isHeld || !isUrgent).toBe(true);
        expect(read(cache, `${key}`, cut, bytes.length - cut)?.equals(bytes.subarray(cut)) ?? false).toBe(isHeld);
      }
      const held = [...Array(31).keys()].filter((key) => cache.find(digestOf(`${key}`)));
      for (const key of held)
        expect(read(cache, `${key}`, 0, lengthOf(key)).equals(bytesFor(key, lengthOf(key)))).toBe(true);
      expect(held.reduce((sum, key) => sum + lengthOf(key), 0)).toBeLessThan(105_000);
    }),
    { seed: 5, numRuns: 40 },
  );
});

test("a reader learns that its entry has gone", () => {
  const cache = ThreadSharedCache.ofSize(8000);
  cache.add(digestOf("a"), [bytesFor("a", 8000)], false);
  const entry = cache.find(digestOf("a"));
  expect(entry(0, Buffer.alloc(10))).toBe(true);
  cache.add(digestOf("b"), [bytesFor("b", 8000)], false);
  expect(entry(10, Buffer.alloc(10))).toBe(false);
});

test("a stream of things that are asked for once does not push out those that are asked for often", () => {
  const cache = ThreadSharedCache.ofSize(100 * 4096);
  const isHit = (key) => {
    cache.count(digestOf(key));
    return !!cache.find(digestOf(key)) || (cache.add(digestOf(key), [Buffer.alloc(4096)], false) && false);
  };
  let hits = 0;
  // Under LRU none would hit: 150 others come between two uses of each.
  for (let i = 0; i < 3000; i++) {
    hits += Number(isHit(`often ${i % 50}`) && i >= 2000);
    for (const other of ["a", "b"]) isHit(`once ${other} ${i}`);
  }
  expect(hits).toBeGreaterThan(900);
});

test("threads that write over each other, and are ended anywhere, never give a reader wrong bytes", async () => {
  const contents = `import { parentPort, workerData } from "node:worker_threads";
    import { digestOf, ThreadSharedCache } from "./src/base/thread-shared-cache.ts";
    const cache = new ThreadSharedCache(workerData);
    parentPort.postMessage("ready");
    for (let i = 0; ; i++) cache.add(digestOf(String(i % 12)), [Buffer.alloc(50_000, i % 12)], true);`;
  const bundle = await build({ stdin: { contents, resolveDir: "." }, bundle: true, platform: "node", write: false });
  const cache = ThreadSharedCache.ofSize(300_000);
  for (let round = 0; round < 3; round++) {
    const writers = [0, 1].map(() => new Worker(bundle.outputFiles[0].text, { eval: true, workerData: cache.buffer }));
    await Promise.all(writers.map((writer) => once(writer, "message")));
    let wrong = 0;
    for (let [i, found] = [0, 0]; found < 1000 && i < 1e6; i++) {
      const bytes = read(cache, String(i % 12), 0, 50_000);
      found += Number(!!bytes);
      wrong += Number(bytes?.equals(Buffer.alloc(50_000, i % 12)) === false);
    }
    for (const writer of writers) {
      const { threadId } = writer;
      await writer.terminate();
      cache.recoverFrom(threadId);
    }
    expect(wrong).toBe(0);
    expect(cache.add(digestOf(`after ${round}`), [bytesFor(round, 290_000)], true)).toBe(true);
    expect(read(cache, `after ${round}`, 0, 290_000).equals(bytesFor(round, 290_000))).toBe(true);
  }
});
