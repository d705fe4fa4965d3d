import fc from "fast-check";
import { expect, test } from "vitest";
import { ThreadSharedCache } from "../../src/base/thread-shared-cache.js";
import { keepTile, lendTile, limitTileMemory } from "../../src/formats/tile-memory.js";
import { Raster } from "../../src/raster/raster.js";

/** The samples of a part, and then its mask, with no gaps between rows. */
function bytesIn(tile, part) {
  using copy = Raster.allocate(part, tile.format);
  copy.copyFrom(tile);
  return Buffer.concat([copy.bytes(), copy.mask?.bytes() ?? Buffer.alloc(0)]);
}

test("another thread gets any part of a tile, narrow or wide, of any type, with its mask", () => {
  const { buffer } = ThreadSharedCache.ofSize(2 ** 22);
  const format = fc.record({
    type: fc.constantFrom("uint8", "int16", "float64"),
    bands: fc.integer({ min: 1, max: 4 }),
    masked: fc.boolean(),
  });
  let tiles = 0;
  fc.assert(
    fc.property(format, fc.constantFrom(1, 37, 9000), fc.nat(), fc.nat(), (format, width, a, b) => {
      const tile = Raster.allocate({ x: -(2 ** 40), y: 512, width, height: 7 }, format);
      for (const plane of [tile, tile.mask]) plane?.bytes().fill(`${a} ${b}, and a length that is odd`);
      const part = {
        x: tile.x + (a % width),
        y: 512 + (b % 7),
        width: Math.min(50, width - (a % width)),
        height: 1 + (a % (7 - (b % 7))),
      };
      const [key, expected] = [String(tiles++), bytesIn(tile, part)];
      limitTileMemory(1000, buffer);
      keepTile(key, tile);
      // It keeps nothing of its own, as a new thread does.
      limitTileMemory(1, buffer);
      expect(lendTile(key, (found) => expect(bytesIn(found, part).equals(expected)).toBe(true), { part })).toBe(true);
    }),
    { seed: 3, numRuns: 60 },
  );
});
