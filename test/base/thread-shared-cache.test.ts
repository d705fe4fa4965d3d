import fc from "fast-check";
import { expect, test } from "vitest";
import { FrequencyCache } from "../../src/base/frequency-cache.js";

test("it stays within its capacity, and frees each value exactly once and never while it holds it", () => {
  const steps = fc.array(fc.tuple(fc.nat(30), fc.integer({ min: 1, max: 120 }), fc.boolean()), {
    maxLength: 300,
    size: "max",
  });
  fc.assert(
    fc.property(steps, (all) => {
      const live = new Set();
      const cache = new FrequencyCache(
        100,
        ({ cost }) => cost,
        (value) => expect(live.delete(value)).toBe(true),
      );
      for (const [key, cost, passing] of all) {
        const held = cache.get(String(key));
        if (held) expect(live.has(held)).toBe(true);
        const value = { cost: cost > 100 ? cost : 1 + (cost % 40) };
        live.add(value);
        cache.set(String(key), value, passing);
        expect([...live].reduce((sum, each) => sum + each.cost, 0)).toBeLessThanOrEqual(100);
      }
      cache.clear();
      expect(live.size).toBe(0);
    }),
    { seed: 5, numRuns: 40 },
  );
});

test("a stream of things that are asked for once does not push out those that are asked for often", () => {
  const cache = new FrequencyCache(
    100,
    () => 1,
    () => {},
  );
  const isHit = (key) => cache.get(key) ?? (cache.set(key, true) || false);
  let hits = 0;
  // Under LRU none would hit: 150 others come between two uses of each.
  for (let i = 0; i < 3000; i++) {
    hits += Number(isHit(`often ${i % 50}`) && i >= 2000);
    for (const other of ["a", "b"]) isHit(`once ${other} ${i}`);
  }
  expect(hits).toBeGreaterThan(900);
});
