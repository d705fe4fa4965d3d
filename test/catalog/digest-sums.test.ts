import fc from "fast-check";
import Flatbush from "flatbush";
import { expect, test } from "vitest";
import { addTouching, fillSums, heightStarts } from "../../src/catalog/index/digest-sums.js";

const place = fc.integer({ min: -10, max: 110 });
const boxesUpTo = (side: number) =>
  fc
    .tuple(place, place, fc.nat(side), fc.nat(side))
    .map(([minX, minY, across, down]) => ({ minX, minY, maxX: minX + across, maxY: minY + down }));

test("the sum for a box is that of the files that touch it", () => {
  const files = fc.sample(boxesUpTo(2), { numRuns: 1237, seed: 1 });
  const digests = Uint32Array.from(fc.sample(fc.integer(), { numRuns: 4 * files.length, seed: 2 }));
  const items = Uint32Array.from(files.keys()).reverse();
  const tree = new Flatbush(files.length);
  for (const { minX, minY, maxX, maxY } of files) tree.add(minX, minY, maxX, maxY);
  tree.finish();

  const starts = heightStarts(files.length);
  const sums = { starts, boxes: new Float64Array(4 * starts.at(-1)), sums: new Int32Array(4 * starts.at(-1)) };
  fillSums(sums, tree, items, digests);
  const check = (box) => {
    const touching = [...items].filter((_, i) => {
      const { minX, minY, maxX, maxY } = files[i];
      return minX <= box.maxX && maxX >= box.minX && minY <= box.maxY && maxY >= box.minY;
    });
    const words = [0, 1, 2, 3].map((word) => touching.reduce((sum, item) => sum + digests[4 * item + word], 0) | 0);
    const total = new Int32Array(5);
    addTouching(sums, box, total, 1);
    expect([...total]).toEqual([...words, touching.length]);
  };
  fc.assert(fc.property(boxesUpTo(5), check), { seed: 3 });
  check({ minX: -Infinity, minY: -Infinity, maxX: Infinity, maxY: Infinity });
  fc.assert(fc.property(fc.oneof(boxesUpTo(3), boxesUpTo(120)), check), { seed: 4, numRuns: 400 });
});
