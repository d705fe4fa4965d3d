// Looking only at the names in change events must find what a scan of everything finds.
import { existsSync, mkdirSync, renameSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { SkyquiltError } from "../../src/base/errors.js";
import { CatalogIndex } from "../../src/catalog/index/catalog-index.js";
import { locate, storeAt } from "../../src/catalog/index/location.js";
import { Findings } from "../../src/catalog/scan/findings.js";
import { FolderTree, folderOf, nameOf } from "../../src/catalog/scan/folder-tree.js";
import { HeaderReader } from "../../src/catalog/scan/header-reader.js";
import { ScanQueue } from "../../src/catalog/scan/scan-queue.js";
import { loadConfig } from "../../src/config/load.js";
import { geoTiff } from "../support/geotiff.js";
import { painted, waves } from "../support/pictures.js";
import { scratchFolders } from "../support/scratch.js";
import { writeConfig } from "../support/server.js";

const folder = scratchFolders();
const IMAGE = geoTiff(painted(4, 4, waves));

/** A scanner that gets only the events that the test gives it. */
function scannerOf(root) {
  const [catalog] = loadConfig(writeConfig(folder(), { a: root })).settings.catalogs;
  const [store, queue] = [storeAt(locate(catalog)), new ScanQueue()];
  vi.spyOn(store, "watch").mockReturnValue(undefined);
  const findings = new Findings(new CatalogIndex(catalog), new HeaderReader(store, catalog));
  const tree = new FolderTree(store, findings, () => true, {
    onStale: (path, name) => queue.markStale(path, name),
    onFailure() {},
  });
  queue.markStale("");
  return {
    store,
    tell: (path) => queue.markStale(folderOf(path), nameOf(path)),
    async found() {
      // A look can call for another, as a new folder does.
      for (let round = 0; round < 5; round++) await queue.advance(tree, Infinity);
      const { index, skipped } = findings;
      return { items: Array.from(index.paths(), (path) => `${path} ${index.find(path).digest}`), skipped };
    },
  };
}

const folders = fc.constantFrom("", "", "sub/", "sub/deep/", "other/", "a.tif/");
const names = fc.constantFrom(
  "a.tif",
  "A.TIF",
  "a.b.tif",
  "a",
  "a.tfw",
  "A.prj",
  "a.tif.aux.xml",
  "a.b.tfw",
  "notes.txt",
);
const paths = fc.tuple(folders, names).map((parts) => parts.join(""));
const anything = fc.oneof(paths, fc.constantFrom("sub", "sub/deep", "other"));
const steps = fc.oneof(
  { weight: 4, arbitrary: fc.record({ write: paths, isDamaged: fc.constantFrom(false, false, true) }) },
  { weight: 1, arbitrary: fc.record({ remove: anything }) },
  { weight: 2, arbitrary: fc.record({ from: anything, to: anything }) },
);

test("files, sidecars and folders that come, go, change and are renamed", async () => {
  let [clock, mostFound] = [0, 0];
  const holds = async (bursts) => {
    const root = folder();
    const scanner = scannerOf(root);
    await scanner.found();
    const remove = (path) => {
      rmSync(join(root, path), { recursive: true, force: true });
      scanner.tell(path);
    };
    const makeRoomFor = (path) => {
      const parent = folderOf(path);
      if (parent && !(existsSync(join(root, parent)) && statSync(join(root, parent)).isDirectory())) {
        makeRoomFor(parent);
        mkdirSync(join(root, parent));
      }
      remove(path);
    };
    for (const burst of bursts) {
      for (const { write, isDamaged, remove: gone, from, to } of burst) {
        if (write) {
          makeRoomFor(write);
          writeFileSync(join(root, write), isDamaged || !/(^|\/)a$|tif$/i.test(write) ? "II*\0" : IMAGE);
          utimesSync(join(root, write), ++clock, clock);
        } else if (gone && existsSync(join(root, gone))) remove(gone);
        else if (from && existsSync(join(root, from)) && !to.startsWith(from) && !from.startsWith(to)) {
          makeRoomFor(to);
          renameSync(join(root, from), join(root, to));
          scanner.tell(from);
        }
      }
      const expected = await scannerOf(root).found();
      expect(await scanner.found()).toEqual(expected);
      mostFound = Math.max(mostFound, expected.items.length);
    }
  };
  const bursts = fc.array(fc.array(steps, { minLength: 1, maxLength: 5 }), { minLength: 8, maxLength: 12 });
  await fc.assert(fc.asyncProperty(bursts, holds), { seed: 1, numRuns: 25, endOnFailure: true });
  expect(mostFound).toBeGreaterThan(3);
});

test("a folder that is replaced is seen, also where its parent must be listed again", async () => {
  const [root, spare] = [folder(), folder()];
  mkdirSync(join(root, "year"));
  for (const path of [join(root, "A.TIF"), join(root, "year/old.tif"), join(spare, "new.tif")])
    writeFileSync(path, IMAGE);
  const scanner = scannerOf(root);
  await scanner.found();
  rmSync(join(root, "year"), { recursive: true });
  renameSync(spare, join(root, "year"));
  // A name that differs from another only in case calls for a listing.
  writeFileSync(join(root, "a.tif"), IMAGE);
  for (const name of ["a.tif", "year"]) scanner.tell(name);
  const paths = (await scanner.found()).items.map((item) => item.split(" ")[0]);
  expect(paths.sort()).toEqual(["A.TIF", "a.tif", "year/new.tif"]);
});

test("a new file, a sidecar or a stray note lists no folder, and opens only the image that it concerns", async () => {
  const root = folder();
  for (let i = 0; i < 300; i++) writeFileSync(join(root, `${i}.tif`), IMAGE);
  const scanner = scannerOf(root);
  await scanner.found();
  const [listings, opens] = [vi.spyOn(scanner.store, "directory"), vi.spyOn(scanner.store, "open")];
  for (const [name, content] of [
    ["notes.txt", "a note"],
    ["new.tif", IMAGE],
    ["7.tif.aux.xml", "<PAMDataset/>"],
  ]) {
    writeFileSync(join(root, name), content);
    scanner.tell(name);
  }
  expect((await scanner.found()).items).toHaveLength(301);
  expect(listings).not.toHaveBeenCalled();
  expect(new Set(opens.mock.calls.map(([{ path }]) => path))).toEqual(
    new Set(["notes.txt", "new.tif", "7.tif", "7.tif.aux.xml"]),
  );
});

test("a file that has always changed since it was listed is looked at twice, and then waits its turn", async () => {
  const root = folder();
  writeFileSync(join(root, "a.tif"), IMAGE);
  const scanner = scannerOf(root);
  const opens = vi.spyOn(scanner.store, "open").mockRejectedValue(new SkyquiltError("changed", "it has changed"));
  expect((await scanner.found()).skipped).toMatchObject([{ path: "a.tif", unread: "awaited" }]);
  expect(opens).toHaveBeenCalledTimes(2);
});
