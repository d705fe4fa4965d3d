import fc from "fast-check";
import { expect, test } from "vitest";
import { BlockStore } from "../../src/cache/block-store.js";
import { Budget } from "../../src/cache/budget.js";
import { PixelCache } from "../../src/cache/pixel-cache.js";
import { area, encloses } from "../../src/geo/rect.js";
import { pictureInfo } from "../../src/stages/image-info.js";
import { fullLevel } from "../../src/stages/levels.js";
import { readContext } from "../../src/stages/read-context.js";
import { Stage } from "../../src/stages/stage.js";
import { speckle } from "../support/pictures.js";
import { drawn } from "../support/read.js";
import { scratchFolders } from "../support/scratch.js";

const folder = scratchFolders();
let sources = 0;

/** Has opaque, translucent and empty parts, and records what it is asked for. */
class Recorder extends Stage {
  info = pictureInfo();
  levels;
  asked = [];
  name = String(sources++);

  constructor(width, height) {
    super();
    this.levels = [fullLevel(width, height)];
  }

  async draw(target) {
    this.asked.push({ x: target.x, y: target.y, width: target.width, height: target.height });
    const bytes = target.bytes();
    for (let y = 0; y < target.height; y++) {
      for (let x = 0; x < target.width; x++) {
        const alpha = [255, 255, 0, 99][((target.x + x) >> 4) % 4];
        bytes.set(
          [...speckle(target.x + x, target.y + y).map((value) => Math.min(value, alpha)), alpha],
          y * target.stride + x * 4,
        );
      }
    }
  }

  fingerprint() {
    return this.name;
  }
}

function cacheOver(source, rules) {
  const counts = { hit: 0, miss: 0, stored: 0 };
  const store = new BlockStore({ root: folder(), size: 2 ** 40, budget: new Budget(2 ** 40).shared }, expect.fail);
  const defaults = { tileWidth: 200, tileHeight: 200, utility: 0, maxMag: 1 };
  const count = (_kind, result) => counts[result]++;
  return {
    counts,
    cache: new PixelCache(source, { ...defaults, ...rules, store, layer: "0".repeat(12), kind: "index", count }),
  };
}

const SCENE = { x: 150, y: 150, width: 300, height: 300 };

test.each([0, 0.25])("utility %s stores all nine blocks that the scene touches, from one read", async (utility) => {
  const source = new Recorder(1000, 1000);
  const { cache, counts } = cacheOver(source, { utility });
  await drawn(cache, SCENE);
  expect(counts).toEqual({ hit: 0, miss: 9, stored: 9 });
  expect(source.asked).toEqual([{ x: 0, y: 0, width: 600, height: 600 }]);
  await drawn(cache, SCENE);
  expect(counts.hit).toBe(9);
  expect(source.asked).toHaveLength(1);
});

test.each([0.26, 1, 2])(
  "utility %s stores the one whole block, and decodes no pixel outside the scene",
  async (utility) => {
    const source = new Recorder(1000, 1000);
    const { cache, counts } = cacheOver(source, { utility });
    await drawn(cache, SCENE);
    expect(counts.stored).toBe(1);
    expect(source.asked).toEqual([SCENE]);
    await drawn(cache, SCENE);
    expect(counts).toMatchObject({ hit: 1, stored: 1 });
    expect(source.asked.every((rect) => encloses(SCENE, rect))).toBe(true);
    expect(source.asked.slice(1).reduce((sum, rect) => sum + area(rect), 0)).toBe(300 * 300 - 200 * 200);
  },
);

test("above maxMag nothing is stored, but what is stored is still read", async () => {
  const { cache, counts } = cacheOver(new Recorder(1000, 1000), { maxMag: 0.5 });
  const at = (magnification) => drawn(cache, SCENE, 0, { ...readContext(), magnification });
  await at(0.51);
  expect(counts.stored).toBe(0);
  await at(0.5);
  await at(3);
  expect(counts).toMatchObject({ stored: 9, hit: 9 });
});

test("cold and warm reads equal the source, for any block size, utility and scenes", async () => {
  const side = fc.integer({ min: 7, max: 90 });
  const scene = fc.record({
    x: fc.nat(50),
    y: fc.nat(30),
    width: fc.integer({ min: 1, max: 47 }),
    height: fc.integer({ min: 1, max: 31 }),
  });
  const rules = fc.record({ tileWidth: side, tileHeight: side, utility: fc.constantFrom(0, 0.3, 0.6, 0.85, 1) });
  await fc.assert(
    fc.asyncProperty(rules, fc.array(scene, { minLength: 1, maxLength: 3 }), async (chosen, scenes) => {
      const source = new Recorder(97, 61);
      const { cache } = cacheOver(source, chosen);
      for (const rect of [...scenes, ...scenes, ...scenes])
        expect((await drawn(cache, rect)).data.equals((await drawn(source, rect)).data)).toBe(true);
    }),
    { seed: 200, numRuns: 80 },
  );
});
