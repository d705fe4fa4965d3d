import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { outOfHandles } from "../../src/base/errors.js";
import { CatalogIndex } from "../../src/catalog/index/catalog-index.js";
import { locate, storeAt } from "../../src/catalog/index/location.js";
import { survey } from "../../src/catalog/report/survey.js";
import { Findings } from "../../src/catalog/scan/findings.js";
import { FolderTree } from "../../src/catalog/scan/folder-tree.js";
import { HeaderReader } from "../../src/catalog/scan/header-reader.js";
import { loadConfig } from "../../src/config/load.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { painted, waves } from "../support/pictures.js";
import { scratchFolders } from "../support/scratch.js";
import { writeConfig } from "../support/server.js";

const folder = scratchFolders();
afterEach(() => vi.useRealTimers());

function oneFile(xml = "") {
  const home = folder();
  writeGeoTiff(join(home, "imagery/a.tif"), painted(8, 8, waves));
  const [catalog] = loadConfig(writeConfig(home, { a: ["imagery", xml] })).settings.catalogs;
  const store = storeAt(locate(catalog));
  const findings = new Findings(new CatalogIndex(catalog), new HeaderReader(store, catalog));
  const tree = new FolderTree(store, findings, () => true, { onStale() {}, onFailure() {} });
  const served = async () => {
    for await (const _step of tree.scan("", true));
    return Array.from(findings.index.paths(), (path) => findings.index.find(path));
  };
  return { catalog, store, tree, findings, served };
}

test("a file that was set aside is served again after ten minutes", async () => {
  const { tree, findings, served } = oneFile();
  const [{ path, digest }] = await served();
  vi.useFakeTimers({ toFake: ["setTimeout"] });
  findings.setAside(path, digest, "it stops threads", () => {});
  vi.advanceTimersByTime(599_000);
  expect(await served()).toHaveLength(0);
  vi.advanceTimersByTime(1000);
  expect(await served()).toHaveLength(1);
  tree.close();
});

test("a file that met a want of file handles is read at the next scan", async () => {
  const { store, tree, served } = oneFile();
  vi.spyOn(store, "open").mockRejectedValueOnce(outOfHandles());
  expect([(await served()).length, (await served()).length]).toEqual([0, 1]);
  tree.close();
});

test("check --files names a style that no file suits, and broken properties", async () => {
  const { catalog } = oneFile('<Style name="infrared" bands="4,1,2"/>');
  writeFileSync(join(catalog.path, "a.tif.props.xml"), "<Properties>\n<Property");
  expect((await survey(catalog)).warnings).toEqual([
    expect.stringContaining('the style "infrared" shows nothing'),
    expect.stringMatching(/^a: a.tif.props.xml:\d cannot be read/),
  ]);
});
