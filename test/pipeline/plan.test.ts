// The planner opens no file, so these catalogs have none.
import { expect, test } from "vitest";
import { Budget } from "../../src/cache/budget.js";
import { Catalog } from "../../src/catalog/catalog.js";
import { CatalogIndex } from "../../src/catalog/index/catalog-index.js";
import { loadConfig } from "../../src/config/load.js";
import { pipelinesOf } from "../../src/pipeline/pipelines.js";
import { answerKey, isEmpty, plan } from "../../src/pipeline/plan.js";
import { sourceOf } from "../../src/pipeline/sources.js";
import { VALUES } from "../../src/stages/image-info.js";
import { itemAt } from "../support/items.js";
import { NORTH, UTM, WEST } from "../support/places.js";
import { scratchFolders } from "../support/scratch.js";
import { writeConfig } from "../support/server.js";

const folder = scratchFolders();
const OFF = { enabled: false, tileWidth: 200, tileHeight: 200, utility: 0, maxMag: 1 };
const READERS = { customCrs: {}, datums: {}, gdal: "" };
const OUTPUT = { format: "png", quality: 85, background: 0, transparent: true };

/** 100 metres square, `x` metres east of the usual corner. */
const file = (path, x, header = {}) => itemAt(path, [WEST + x, 1, 0, NORTH, 0, -1], header);

/** Maps names to `[items, xml]`. */
function pipelinesWith(catalogs) {
  const home = folder();
  const paths = Object.fromEntries(
    Object.entries<[unknown, string]>(catalogs).map(([name, [, xml]]) => [name, [home, xml]]),
  );
  const versions = loadConfig(writeConfig(home, paths)).settings.catalogs.map((settings, number) => {
    const index = new CatalogIndex(settings);
    for (const one of catalogs[settings.name][0]) index.set(one.path, one);
    const snapshot = {
      location: { path: home, isOneFile: false, followsLinks: false },
      baseline: { salt: "", readers: READERS, qualities: {}, styles: {} },
      skipped: [],
      ...index.snapshot(),
    };
    const cache = { root: home, size: 1, budget: new Budget(1).shared };
    const pixelCaches = { image: OFF, index: OFF, warp: OFF };
    return new Catalog({ number, settings, snapshot, readers: READERS, cache, pixelCaches, itemCacheSize: 10 });
  });
  const refuse = () => expect.unreachable("planning read something");
  const catalog = (name) => versions.find(({ settings }) => settings.name === name);
  return pipelinesOf({ catalog }, { warn: refuse, count: refuse, onRead: refuse });
}

function mapAt(x, ...layers) {
  const box = { minX: WEST + x, minY: NORTH - 100, maxX: WEST + x + 100, maxY: NORTH };
  return { view: { kind: "map", layers, crs: UTM, box }, width: 100, height: 100, output: OUTPUT };
}

const A = { catalog: "a" };
const DATED = "<DateFromPath>{yyyy}/**</DateFromPath>";

test("maps of one scale share a grid, and an exact grid is counted from its own corner", () => {
  const pipelines = pipelinesWith({ a: [[file("a.tif", 0)]] });
  const [left, right] = [0, 100].map((x) => plan(mapAt(x, A), pipelines).region);
  expect(right).toEqual({ ...left, x: left.x + 100 });
  const view = { kind: "grid", layers: [A], crs: UTM, transform: [WEST + 0.25, 2, 0, NORTH, 0, -2] };
  const { region, place } = plan({ view, width: 7, height: 5 }, pipelines);
  expect([region, place]).toEqual([
    { x: 0, y: 0, width: 7, height: 5 },
    { crs: UTM, transform: view.transform },
  ]);
});

test("an answer's name changes with the files under it, and with no others", () => {
  const keyWith = (near, far) =>
    answerKey(
      mapAt(0, A),
      pipelinesWith({ a: [[file("a.tif", 0, { version: near }), file("b.tif", 900, { version: far })]] }),
    );
  expect(keyWith("1", "2")).toBe(keyWith("1", "1"));
  expect(keyWith("2", "1")).not.toBe(keyWith("1", "1"));
});

test("a job is empty where no file touches it", () => {
  const pipelines = pipelinesWith({ a: [[file("a.tif", 0)]] });
  expect([0, 99, 100, 5000].map((x) => isEmpty(plan(mapAt(x, A), pipelines)))).toEqual([false, false, true, true]);
});

test("plain bands are painted before the mosaic; painted styles and values keep the samples, and share stages", () => {
  const styles =
    '<Style name="bgr" bands="3,2,1"/><Style name="shade" type="hillshade"/><Style name="rgb" type="terrain-rgb"/>';
  const pipelines = pipelinesWith({ a: [[file("a.tif", 0)], styles] });
  const mosaicOf = (style, values?) => sourceOf({ ...A, style }, pipelines, values).pipeline.mosaic(0).stage;
  expect([undefined, "bgr", "shade"].map((style) => mosaicOf(style).info.colorModel)).toEqual([
    "picture",
    "picture",
    "gray",
  ]);
  expect(mosaicOf("shade")).toBe(mosaicOf("rgb"));
  const values = { bands: [2], format: { ...VALUES, type: "int16" } };
  expect(mosaicOf("bgr", values).info.type).toBe("int16");
  expect([undefined, values].map((one) => plan({ ...mapAt(0, A), values: one }, pipelines).format.type)).toEqual([
    "uint8",
    "int16",
  ]);
});

test("dates lie newest first, a time selects among them, and those that are elsewhere are left out", () => {
  const pipelines = pipelinesWith({
    a: [[file("2019/a.tif", 0), file("2020/a.tif", 9000), file("2021/a.tif", 0)], DATED],
  });
  const datesOf = (time) =>
    sourceOf({ ...A, time }, pipelines).mosaics.map(
      ({ pipeline, index }) => pipeline.catalog.snapshot.mosaics[index].date,
    );
  expect(datesOf(undefined)).toEqual(["2021", "2020", "2019"]);
  expect(datesOf([["2019-01-01", "2020-06-01"]])).toEqual(["2020", "2019"]);
  expect(plan(mapAt(0, A), pipelines).drawings).toHaveLength(2);
  expect(pipelines.catalog("a").catalog.items.at(1).date).toBe("2020");
});

test("pixels near no-data are planned beneath every date", () => {
  const items = ["2019/a.tif", "2021/a.tif"].map((path) => file(path, 0, { hasNoData: true }));
  const { mosaics } = sourceOf(A, pipelinesWith({ a: [items, DATED] }));
  expect(mosaics.map(({ index, isUnderlay }) => `${index} ${isUnderlay}`)).toEqual([
    "0 false",
    "1 false",
    "0 true",
    "1 true",
  ]);
});

test("each CRS of each catalog is one drawing, and their order is in the name", () => {
  const pipelines = pipelinesWith({
    a: [[file("a.tif", 0), file("b.tif", 0, { crs: "EPSG:26910" })]],
    b: [[file("c.tif", 0)]],
  });
  const B = { catalog: "b" };
  expect(plan(mapAt(0, A, B), pipelines).drawings).toHaveLength(3);
  expect(answerKey(mapAt(0, A, B), pipelines)).not.toBe(answerKey(mapAt(0, B, A), pipelines));
});

test("a file that is missing, or lacks a style's bands, is refused by name", () => {
  const pipelines = pipelinesWith({ a: [[file("a.tif", 0)], '<Style name="infrared" bands="4,1,2"/>'] });
  const planOf = (more) => () =>
    plan(
      { view: { kind: "item", ...A, box: { minX: 0, minY: 0, maxX: 9, maxY: 9 }, ...more }, width: 9, height: 9 },
      pipelines,
    );
  expect(planOf({ path: "b.tif" })).toThrow(/no item "b.tif"/);
  expect(planOf({ path: "a.tif", style: "infrared" })).toThrow(/at most 3 bands/);
});
