import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { SkyquiltError } from "../../../src/base/errors.js";
import { survey } from "../../../src/catalog/report/survey.js";
import { declaredItem } from "../../../src/catalog/stac/declared-item.js";
import { linksIn } from "../../../src/catalog/stac/links.js";
import { stacScene } from "../../../src/catalog/stac/stac-scene.js";
import { loadConfig } from "../../../src/config/load.js";
import { LinkedStore } from "../../../src/io/linked-store.js";
import { writeGeoTiff } from "../../support/geotiff.js";
import { lack, testNeeding } from "../../support/needs.js";
import { coloursOf, painted, waves, worstDifference } from "../../support/pictures.js";
import { lonLatAt, NORTH, UTM, WEST } from "../../support/places.js";
import { skyquilt } from "../../support/programs.js";
import { scratchFolders } from "../../support/scratch.js";
import { eventually, servers, writeConfig } from "../../support/server.js";
import { sites, stacItems } from "./stac-site.js";
import { BOX, DAYS, numpy, SIDE, wholeMap, writeDeliveries } from "./support.js";

const root = scratchFolders()();
const [start, newSite] = [servers(), sites()];
const withGdal = testNeeding("gdalinfo");
const catalogOf = (...links) => ({ type: "Catalog", id: "top", links: links.map(([rel, href]) => ({ rel, href })) });
const photo = painted(SIDE, SIDE, waves);
const photoItem = (href, properties = {}, id = "photo") => ({
  ...{ type: "Feature", id, assets: { image: { href } } },
  properties: { datetime: "2020-01-01T00:00:00Z", ...properties },
});
const ODD_VALUES = [
  null,
  true,
  0,
  -1,
  0.5,
  1e308,
  "",
  "x",
  "__proto__",
  "//",
  "http://[",
  "s3://",
  [],
  [null],
  [[]],
  {},
];
const GRID = { "proj:code": UTM, "proj:shape": [SIDE, SIDE], "proj:transform": [10, 0, WEST, 0, -10, NORTH, 0, 0, 1] };
let [server, home, named, stranger, truth, listed, requestsAtStart] = [];

function writeLocal(items) {
  for (const item of items) writeFileSync(join(root, `local/${item.id}.json`), JSON.stringify(item));
  const links = items.map(({ id }) => ["item", `./${id}.json`]);
  writeFileSync(join(root, "local/catalog.json"), JSON.stringify(catalogOf(...links, ["child", "catalog.json"])));
}

beforeAll(async () => {
  if (lack("gdalinfo")) return;
  await writeDeliveries(root, "cog", "heights");
  writeGeoTiff(join(root, "photo.tif"), photo, { size: 10 });
  [home, named, stranger] = await Promise.all([0, 1, 2].map(() => newSite(root)));
  mkdirSync(join(root, "local"));
  writeLocal(stacItems("../cog").slice(0, 2));

  // An API that passes over its filters, and gives two items a page.
  listed = stacItems(`${named.url}/cog`);
  listed.push({
    ...listed[0],
    id: "other",
    collection: "landsat",
    properties: { ...listed[0].properties, datetime: "2024-06-20T00:00:00Z" },
  });
  listed.push({ ...listed[4], id: "far", collection: "sentinel-2", bbox: [5, 5, 6, 6] });
  const search = ({ searchParams }) => {
    const from = Number(searchParams.get("from"));
    return {
      type: "FeatureCollection",
      features: listed.slice(from, from + 2),
      links: [{ rel: "next", href: `search?from=${from + 2}` }],
    };
  };
  const elsewhere = [
    ["absolute", `${stranger.url}/photo.tif`],
    ["redirected", "away.tif"],
    ["local", `file://${root}/photo.tif`],
  ].map(([id, href]) => photoItem(href, GRID, id));
  Object.assign(home.documents, {
    "/api": catalogOf(["search", "search"]),
    "/search": search,
    "/bare.json": photoItem("moved.tif"),
    "/moved.tif": `${named.url}/photo.tif`,
    "/guessed.json": photoItem("heights/dem.tif", GRID),
    "/astray.json": photoItem("photo.tif", { ...GRID, "proj:transform": [10, 0, WEST + 1500, 0, -10, NORTH] }),
    "/foreign.json": catalogOf(["child", `${stranger.url}/api`], ["child", "away.json"], ["child", "items.json"]),
    "/items.json": { type: "FeatureCollection", features: elsewhere },
    "/away.json": `${stranger.url}/api`,
    "/away.tif": `${stranger.url}/photo.tif`,
  });
  const hosts = `hosts="${new URL(named.url).host}"`;
  const filters = 'collections="sentinel-2" bbox="-124,36,-122,37" datetime="2024-06/.." maxCloudCover="25"';
  const stacs = {
    local: 'href="local/catalog.json"',
    api: `href="${home.url}/api" ${hosts} ${filters}`,
    ...Object.fromEntries(
      ["bare", "guessed", "astray", "foreign"].map((name) => [name, `href="${home.url}/${name}.json" ${hosts}`]),
    ),
  };
  const entries = Object.entries(stacs).map(
    ([name, stac]) => `<Catalog name="${name}"><Stac ${stac}/><SpatialIndex sweep="1"/></Catalog>`,
  );
  const config = writeConfig(root, {});
  writeFileSync(config, readFileSync(config, "utf8").replace("</CatalogConfig>", `${entries.join("")}$&`));
  const colours = (days) => `picture(first([[cog(day, f'B0{n}') for n in (4, 3, 2)] for day in ${days}]), 0, 0.3, 1.4)`;
  [server, truth] = await Promise.all([
    start(config),
    numpy(root, {
      june: colours("DAYS[1:3]"),
      spring: colours("DAYS[2:]"),
      may: colours("DAYS[3:]"),
      ndvi: "picture(first([clear(day, ndvi(day)) for day in DAYS[1:3]]), -1, 1)",
      height: "read('heights/dem.tif')[10, 10]",
    }),
  ]);
  requestsAtStart = [...named.requests];
});

const datesOf = async (layer) => JSON.parse((await server.get(`/tiles/${layer}.json`)).text).dates;
const shows = (layer, picture) =>
  eventually(`${layer} is right`, () =>
    wholeMap(server, layer).then(
      (map) => worstDifference(map, picture) <= 1,
      () => false,
    ),
  );

withGdal(
  "an API's items are filtered and indexed with no asset opened, and only the bands that are named are fetched",
  async () => {
    expect(requestsAtStart.filter((url) => url.startsWith("/cog"))).toEqual([]);
    expect(await datesOf("api")).toEqual(DAYS.slice(1, 3));
    const asked = new URL(
      home.requests.find((url) => url.startsWith("/search")),
      home.url,
    ).searchParams;
    expect(Object.fromEntries(asked)).toMatchObject({
      collections: "sentinel-2",
      bbox: "-124,36,-122,37",
      datetime: "2024-06-01T00:00:00Z/..",
    });
    const ndvi = await wholeMap(server, "api", { styles: "ndvi", colormap_name: "gray", mask: "clouds" });
    expect(worstDifference(ndvi, truth.ndvi)).toBeLessThanOrEqual(1);
    const fetched = new Set(named.requests.filter((url) => url.startsWith("/cog")).map((url) => url.slice(-7, -4)));
    expect([...fetched].sort()).toEqual(["B04", "B08", "SCL"]);
    expect(worstDifference(await wholeMap(server, "api"), truth.june)).toBeLessThanOrEqual(1);
  },
);

withGdal("the map follows the items as they change, and keeps them while the API fails", async () => {
  await shows("local", truth.spring);
  writeLocal(stacItems("../cog").slice(0, 1));
  listed[3].properties["eo:cloud_cover"] = 1;
  await shows("local", truth.may);
  await eventually("the cleared scene is listed", async () => (await datesOf("api")).includes(DAYS[3]));

  const search = home.documents["/search"];
  home.documents["/search"] = (url) => (url.searchParams.has("from") ? 403 : search(url));
  await server.logs(/api: .*search.*403/);
  expect(await datesOf("api")).toEqual(DAYS.slice(1));
  rmSync(join(root, "local/catalog.json"));
  await server.logs(/local: .*no such file/);
  await shows("local", truth.may);
});

withGdal("an item that tells too little, or the wrong thing, is corrected from its file", async () => {
  expect(worstDifference(await wholeMap(server, "bare"), photo)).toBe(0);
  await shows("astray", photo);
  const [lon, lat] = lonLatAt(105, 105);
  const { values } = JSON.parse((await server.get("/layers/guessed/point", { lon, lat })).text);
  expect(values).toEqual([expect.closeTo(truth.height, 3)]);
  expect(coloursOf(await wholeMap(server, "guessed")).length).toBeGreaterThan(100);
});

withGdal("no host is reached that the config does not name, by a link, an asset or a redirect", async () => {
  const { status, headers } = await server.getMap("foreign", UTM, BOX, 9, 9);
  expect(status >= 500 || /no-store/.test(headers.get("cache-control"))).toBe(true);
  for (const refused of ["/api", "away.json", "absolute", "redirected"])
    await server.logs(new RegExp(`foreign: .*${refused}.*which the hosts of Stac do not name`));
  await server.logs(/foreign: local .*no href that may be followed/);
  expect(stranger.requests).toEqual([]);
});

test("a host is named whole, or by its domain", () => {
  const store = new LinkedStore("https://home.example/a", ["*.cdn.example", "https://data.example", "s3://bucket"]);
  const allowed = ["https://home.example/b", "http://a.b.cdn.example/", "https://data.example:443/", "s3://bucket/a"];
  const refused = [
    ...["http://home.example/", "https://home.example:444/", "https://home.example@evil.example/", "/etc/hosts"],
    ...["https://evilcdn.example/", "https://a.cdn.example:81/", "http://data.example/", "s3://data.example/a"],
  ];
  expect([...allowed, ...refused].filter((href) => !store.refusalOf(href))).toEqual(allowed);
});

test("an item with any value in any place is served or refused by name", () => {
  const document = "https://home.example/item.json";
  const [store, [sound]] = [new LinkedStore(document), stacItems("cog")];
  const placesIn = (value, path = []) =>
    typeof value === "object"
      ? Object.keys(value).flatMap((key) => [[...path, key], ...placesIn(value[key], [...path, key])])
      : [];
  const edits = fc.array(fc.tuple(fc.constantFrom(...placesIn(sound)), fc.constantFrom(...ODD_VALUES)), {
    maxLength: 4,
  });
  const check = (changes) => {
    const item = structuredClone(sound);
    for (const [path, value] of changes) {
      const parent = path.slice(0, -1).reduce((node, key) => node?.[key], item);
      if (parent instanceof Object) parent[path.at(-1)] = value;
    }
    expect(linksIn({ ...item, type: "Catalog" }, { href: document, depth: 0 }, {}, () => {})).toBeInstanceOf(Array);
    try {
      const declared = declaredItem(item, { document }, { stac: {} }, store);
      if (!declared.assets.every(({ grid }) => grid)) return;
      const { transform } = stacScene(declared, undefined, { layouts: new Map(), versions: [] });
      expect(transform.every(Number.isFinite)).toBe(true);
    } catch (error) {
      if (!(error instanceof SkyquiltError)) throw error;
    }
  };
  fc.assert(fc.property(edits, check), { seed: 1, numRuns: 500 });
});

test("init writes a config for an item, which check can survey, also with a Band in the asset that Stac names", async () => {
  const [item, config] = [join(root, "lone/item.json"), join(root, "lone/config.xml")];
  writeGeoTiff(join(root, "lone/a.tif"), painted(8, 8, waves));
  writeFileSync(item, JSON.stringify(photoItem("a.tif")));
  await skyquilt("init", item, "--output", config);
  const surveyed = () => survey(loadConfig(config).settings.catalogs[0]);
  const sound = { scenes: 1, findings: { unreadable: [], incomplete: [] } };
  expect(await surveyed()).toMatchObject(sound);
  writeFileSync(config, readFileSync(config, "utf8").replace(/(<Stac .*)\/>/, '$1 asset="image"/><Band name="grey"/>'));
  expect(await surveyed()).toMatchObject(sound);
});
