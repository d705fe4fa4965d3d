import { mkdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { BlockStore } from "../../src/cache/block-store.js";
import { Budget } from "../../src/cache/budget.js";
import { entryPath, layerFolder } from "../../src/cache/layout.js";
import { retireOverviews, sweep } from "../../src/cache/sweep.js";
import { scratchFolders } from "../support/scratch.js";

const folder = scratchFolders();
const storeAt = (root) => new BlockStore({ root, size: 2 ** 40, budget: new Budget(2 ** 40).shared }, expect.fail);

test("an entry of version 1 opens, where and as it was written", () => {
  const root = folder();
  const key = "0123456789abcdef0123456789abcdef";
  const path = join(root, "skyquilt-1", "294dfae5089b", "response", "0", key);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(
    path,
    Buffer.from("534b5951010000000d00000000000000689571df990bcfba50563207ee6802b061207365656465642074696c65", "hex"),
  );
  const name = { layer: layerFolder("ortho"), kind: "response", key };
  expect(String(storeAt(root).readBytes(name))).toBe("a seeded tile");

  const written = folder();
  storeAt(written).writeBytes(name, Buffer.from("a seeded tile"));
  expect(readFileSync(entryPath(written, name)).equals(readFileSync(path))).toBe(true);
});

test("a sweep evicts the oldest blocks first, then the finer overviews, and a catalog's headers last", () => {
  const root = folder();
  const store = storeAt(root);
  const ages = [
    ["warp", 90],
    ["response", 9],
    ["image", 1],
    ["overview", 500, 3],
    ["overview", 900, 4],
    ["headers", 999],
  ];
  const names = ages.map(([kind, days, level], i) => {
    const name = { layer: layerFolder("a"), kind, key: String(i).repeat(32), level };
    store.writeBytes(name, Buffer.alloc(2 ** 20));
    const then = new Date(Date.now() - days * 86_400_000);
    utimesSync(entryPath(root, name), then, then);
    return name;
  });
  const MIB = 2 ** 20;
  const left = (size) => sweep(root, size * MIB) && names.flatMap((name, i) => (store.has(name) ? [i] : []));
  expect(left(7)).toEqual([0, 1, 2, 3, 4, 5]);
  // It evicts down to three quarters of the size.
  expect(left(6)).toEqual([2, 3, 4, 5]);
  expect(left(4.4)).toEqual([3, 4, 5]);
  expect(left(3)).toEqual([4, 5]);
  expect(left(1.6)).toEqual([5]);
});

test("an overview that is not current is evicted by its age, unless it becomes current again", () => {
  const root = folder();
  const store = storeAt(root);
  const [gone, back, other] = ["1", "2", "3"].map((digit) => digit.repeat(32));
  const names = [
    { layer: layerFolder("a"), kind: "overview", key: gone, level: 9 },
    { layer: layerFolder("a"), kind: "overview", key: back, level: 3 },
    { layer: layerFolder("b"), kind: "overview", key: other, level: 3 },
    { layer: layerFolder("a"), kind: "warp", key: gone },
  ];
  for (const name of names) {
    store.writeBytes(name, Buffer.alloc(2 ** 20));
    const then = new Date(Date.now() - (name.kind === "overview" ? 86_400_000 : 0));
    utimesSync(entryPath(root, name), then, then);
  }
  retireOverviews(root, layerFolder("a"), new Set());
  retireOverviews(root, layerFolder("a"), new Set([back]));
  const left = (size) => sweep(root, size * 2 ** 20) && names.map((name) => store.has(name));
  expect(left(4.4)).toEqual([false, true, true, true]);
  expect(left(3)).toEqual([false, true, true, false]);
});
