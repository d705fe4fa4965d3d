// An index that has followed changes must be the one that a first scan of the same files gives.
import fc from "fast-check";
import { expect, test } from "vitest";
import { CatalogIndex } from "../../src/catalog/index/catalog-index.js";
import { ItemTable } from "../../src/catalog/index/item-table.js";
import { EVERYWHERE, itemsTouching, MemberTree } from "../../src/catalog/index/search.js";
import { loadConfig } from "../../src/config/load.js";
import { itemAt } from "../support/items.js";
import { scratchFolders } from "../support/scratch.js";
import { writeConfig } from "../support/server.js";

const folder = scratchFolders();
const catalogWith = (xml) => loadConfig(writeConfig(folder(), { a: [folder(), xml] })).settings.catalogs[0];
const mostly = (usual, ...rare) =>
  fc.oneof({ weight: 6, arbitrary: fc.constant(usual) }, { weight: 1, arbitrary: fc.constantFrom(...rare) });

const paths = fc
  .tuple(fc.integer({ min: 2001, max: 2012 }), fc.nat(11), mostly("", "_mask", ' "é\\', "_thumb"))
  .map(([year, number, ending]) => `${year}/${number}${ending}.tif`);
const contents = fc.record({
  x: fc.nat(2),
  y: fc.nat(1),
  size: mostly(1, 0.5, 2, 16),
  phase: fc.constantFrom(0, 0.25),
  kind: mostly("plain", "other zone", "antimeridian", "one band", "16 bits", "unplaced"),
  version: fc.nat(3).map(String),
});
const changes = fc.tuple(paths, fc.option(contents, { freq: 3, nil: undefined }));

function itemOf(path, { x, y, size, phase, kind, version }) {
  const transform = {
    antimeridian: [179.95 + x / 100, size / 1000, 0, y / 10, 0, -size / 1000],
    unplaced: undefined,
  };
  const header = {
    "other zone": { crs: "EPSG:32611" },
    antimeridian: { crs: "EPSG:4326" },
    "one band": { bands: 1, colorModel: "gray" },
    "16 bits": { type: "uint16", bitsPerSample: 16 },
  };
  const usual = [500_000 + 100 * x + phase, size, 0, 4_000_000 - 100 * y, 0, -size];
  return itemAt(path, kind in transform ? transform[kind] : usual, { version, ...header[kind] });
}

/** All that a snapshot says, with paths in place of ids. */
function described({ items, mosaics, unplaced }) {
  const table = new ItemTable(items);
  const pathOf = (id) => table.withId(id).path;
  return {
    items: Array.from({ length: table.length }, (_, i) => `${table.at(i).path} ${table.at(i).digest}`),
    headers: items.headers.map((header) => JSON.stringify(header)).sort(),
    unplaced,
    mosaics: mosaics.map((mosaic) => {
      const { base, added, removed, top, ...facts } = mosaic;
      const tree = MemberTree.of(mosaic);
      const corner = { minX: mosaic.bounds.x, minY: mosaic.bounds.y, maxX: mosaic.bounds.x + 90, maxY: Infinity };
      const members = [EVERYWHERE, corner].map((box) => ({
        ...tree.total(box),
        found: tree.search(box).map(({ id, world }) => `${pathOf(id)} ${world}`),
      }));
      for (const { count, found } of members) expect(found.length).toBe(count);
      return { ...facts, top: pathOf(top), members };
    }),
  };
}

function indexOf(catalog, files) {
  const index = new CatalogIndex(catalog);
  for (const [path, item] of files) index.set(path, item);
  return index;
}

test.each(["", "<DateFromPath>{yyyy}/*</DateFromPath>"])("changes give what a first scan gives %s", (xml) => {
  const catalog = catalogWith(xml);
  let withChanges = 0;
  const bursts = fc.array(fc.array(changes, { minLength: 1, maxLength: 4 }), { minLength: 8, maxLength: 8 });
  const holds = (first, later) => {
    const files = new Map();
    const index = new CatalogIndex(catalog);
    const earlier = [];
    for (const burst of [first, ...later]) {
      for (const [path, content] of burst) {
        if (content) files.set(path, itemOf(path, content));
        else files.delete(path);
        index.set(path, files.get(path));
      }
      const fresh = indexOf(catalog, files);
      const [snapshot, expected] = [index.snapshot(), described(fresh.snapshot())];
      expect(expected.items).toEqual([...files.keys()].sort().map((path) => `${path} ${files.get(path).digest}`));
      const [own, other] = [index, fresh].map((one) =>
        one.stretchSample.filter(({ header }) => header.type !== "uint8"),
      );
      expect(own).toEqual(other);
      withChanges += Number(snapshot.mosaics.some(({ base, added, removed }) => base && added && removed));
      earlier.push([snapshot, expected]);
    }
    // Renders may still be drawing from any of them.
    for (const [snapshot, expected] of earlier) expect(described(snapshot)).toEqual(expected);
  };
  fc.assert(fc.property(fc.array(changes, { minLength: 200, maxLength: 300 }), bursts, holds), {
    seed: 1,
    numRuns: 12,
    endOnFailure: true,
  });
  expect(withChanges).toBeGreaterThan(5);
});

const square = (path, column, size = 1, version = "1") => [
  path,
  itemAt(path, [500_000 + 100 * column, size, 0, 4_000_000, 0, -size], { version }),
];

test("a change shares the base of the snapshot before, and lies in it by resolution and path", () => {
  const row = Array.from({ length: 100 }, (_, i) => square(`m${i}.tif`, i));
  const index = indexOf(catalogWith(""), row);
  const before = index.snapshot();
  for (const [path, item] of [square("z.tif", 5, 2), square("a.tif", 5), square("n.tif", 5)]) index.set(path, item);
  const { items, mosaics } = index.snapshot();
  expect(items.base).toBe(before.items.base);
  expect(mosaics[0].base).toBe(before.mosaics[0].base);
  const found = itemsTouching(mosaics[0], { minX: 500_550, maxX: 500_551, minY: 3_999_950, maxY: 3_999_951 });
  expect(found.map((id) => new ItemTable(items).withId(id).path)).toEqual(["n.tif", "m5.tif", "a.tif", "z.tif"]);
});

test("a file that is replaced again and again does not fill the memory", () => {
  let index = indexOf(catalogWith(""), [square("a.tif", 0)]);
  for (let version = 0; version < 5000; version++) {
    index.set(...square("b.tif", 1, 1, String(version)));
    index = index.compacted();
  }
  expect(index.log.length).toBeLessThan(1100);
  expect(described(index.snapshot())).toEqual(
    described(indexOf(catalogWith(""), [square("a.tif", 0), square("b.tif", 1, 1, "4999")]).snapshot()),
  );
});
