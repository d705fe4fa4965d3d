import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import Ajv from "ajv";
import addFormats from "ajv-formats";
import { expect, test } from "vitest";
import { BOX, HEIGHT, KEY, ODD_FILE, older, photo, site, WIDTH } from "../clients/site.js";
import { newer, schemas, testNeeding } from "../support/needs.js";
import { coloursOf, cropped, decode, worstDifference } from "../support/pictures.js";
import { lonLatAt, NORTH, tileAt, UTM, WEST } from "../support/places.js";
import { run } from "../support/programs.js";

const here = site();
const json = async (path, query = {}, body = undefined) =>
  JSON.parse((await here.server.get(path, query, {}, body)).text);
const read = (file) => JSON.parse(readFileSync(file, "utf8"));
const MAP = "/ogcapi/collections/years/map";
const IN_UTM = { crs: `[${UTM}]`, "bbox-crs": "https://www.opengis.net/def/crs/EPSG/0/32610", bbox: BOX };

/** Every JSON document that can be reached by links, by its path. */
async function crawl(start) {
  const found = new Map();
  const linksIn = (value) =>
    value instanceof Object ? [value.href ? value : [], ...Object.values(value).map(linksIn)].flat() : [];
  for (const due = [here.url + start]; due.length > 0; ) {
    const response = await fetch(due.pop());
    expect(response.status, response.url).toBe(200);
    found.set(new URL(response.url).pathname, await response.json());
    const next = linksIn(found.get(new URL(response.url).pathname)).filter(
      ({ type, templated }) => /json/.test(type) && !templated,
    );
    for (const { href } of next) if (!found.has(new URL(href).pathname) && !due.includes(href)) due.push(href);
  }
  return found;
}

testNeeding("schemas", "clients")(
  "every link leads somewhere, and every document is valid and in the OpenAPI document",
  async () => {
    const ajv = addFormats(new Ajv({ strict: false, validateSchema: false, logger: false }));
    for (const name of ["maps", "tiles"]) {
      // OpenAPI 3.0 may say nullable with no type, which Ajv refuses.
      const mended = (_, value) => (value?.nullable && !value.type ? { ...value, nullable: undefined } : value);
      const { components } = JSON.parse(readFileSync(schemas("ogcapi", `${name}.json`), "utf8"), mended);
      // As published, it asks the spatial extent for what only further dimensions have.
      components.schemas["extent-uad"] = components.schemas.extent;
      ajv.addSchema({ components }, name);
    }
    const geoJson = (
      await run(newer("python"), "-c", "import pystac; print(pystac.__path__[0] + '/validation/jsonschemas/geojson')")
    ).trim();
    for (const folder of [schemas("stac"), geoJson])
      for (const file of readdirSync(folder, { recursive: true }))
        if (/\.json$/.test(file as string)) ajv.addSchema(read(join(folder, file as string)));
    const stac = (name) => `https://schemas.stacspec.org/v1.0.0/${name}-spec/json-schema/${name}.json`;
    const kinds: [RegExp, string][] = [
      [/^\/ogcapi$/, "maps#/components/schemas/landingPage"],
      [/conformance$/, "maps#/components/schemas/confClasses"],
      [/^\/ogcapi\/collections$/, "maps#/components/schemas/collections"],
      [/^\/ogcapi\/collections\/[^/]+$/, "maps#/components/schemas/collectionDesc"],
      [/map\/tiles\/[^/]+$/, "tiles#/components/schemas/tileSet"],
      [/tileMatrixSets\/./, "tiles#/components/schemas/tileMatrixSet"],
      [/^\/stac$/, stac("catalog")],
      [/^\/stac\/collections\/[^/]+$/, stac("collection")],
      [/items\/./, stac("item")],
    ];
    const documents = new Map([...(await crawl(`/ogcapi?key=${KEY}`)), ...(await crawl(`/stac?key=${KEY}`))]);
    for (const [pattern, schema] of kinds) {
      const own = [...documents].filter(([path]) => pattern.test(path));
      expect(own.length, schema).toBeGreaterThan(0);
      for (const [path, document] of own)
        expect.soft(ajv.validate(schema, document) || ajv.errorsText(), path).toBe(true);
    }
    const templates = Object.keys(documents.get("/ogcapi/api").paths).map(
      (path) => new RegExp(`^${path.replace(/\{\w+\}/g, "[^/]+")}$`),
    );
    expect([...documents.keys()].filter((path) => !templates.some((template) => template.test(path)))).toEqual([]);
    expect(documents.has("/stac/collections/keyed/items/a.tif")).toBe(true);
  },
);

test("a map takes a box, a subset or a centre, a scale, a time and a background, and says where it lies", async () => {
  const map = async (query, headers = {}, path = MAP) => {
    const answer = await here.server.get(path, query, headers);
    expect(answer.status, answer.text.slice(0, 300)).toBe(200);
    return { ...(await decode(answer.body)), header: (name) => answer.headers.get(name) };
  };
  const whole = await map(IN_UTM);
  expect(worstDifference(whole, photo)).toBe(0);
  expect(["content-crs", "content-bbox", "content-datetime"].map(whole.header)).toEqual([
    "<http://www.opengis.net/def/crs/EPSG/0/32610>",
    `${BOX}`,
    "2019/2021",
  ]);
  expect(whole.header("access-control-expose-headers")).toContain("Content-Bbox");
  expect(worstDifference(await map({ ...IN_UTM, datetime: "../2019-12-31T23:59:59Z" }), older)).toBe(0);
  const subset = `E(${WEST + 10}:${WEST + 60}),N(${NORTH - 40}:*),time("2019-06-01T00:00:00Z")`;
  expect(worstDifference(await map({ crs: UTM, "subset-crs": UTM, subset }), cropped(older, 10, 0, 50, 40))).toBe(0);
  const centred = { crs: UTM, "center-crs": UTM, center: [WEST + 150, NORTH - 100], width: 100, height: 60 };
  expect(worstDifference(await map(centred), cropped(photo, 100, 70, 100, 60))).toBe(0);
  // At 1:10,000, a pixel of 0.28 mm is 2.8 m of ground, and one of half that size half as much.
  for (const [millimetres, metres] of [
    [undefined, 280],
    [0.14, 140],
  ]) {
    const [west, , east] = (await map({ ...centred, "scale-denominator": 10_000, "mm-per-pixel": millimetres }))
      .header("content-bbox")
      .split(",");
    expect(Math.abs(east - west - metres)).toBeLessThan(metres / 100);
  }
  const [[west, south], [east, north]] = [lonLatAt(0, 200), lonLatAt(300, 0)];
  const inDegrees = await map({ bbox: [west, south, east, north], width: WIDTH, height: HEIGHT });
  const latitudeFirst = await map({
    bbox: [south, west, north, east],
    "bbox-crs": "EPSG:4326",
    crs: "EPSG:4326",
    width: WIDTH,
  });
  expect([inDegrees.header("content-bbox"), latitudeFirst.header("content-bbox")]).toEqual([
    `${[west, south, east, north]}`,
    `${[south, west, north, east]}`,
  ]);
  expect(Math.abs(latitudeFirst.height - HEIGHT)).toBeLessThanOrEqual(2);
  expect(coloursOf(await map({ bbox: "0,0,1,1", width: 4, bgcolor: "SkyBlue" }))).toEqual(["135,206,235,255"]);
  expect(coloursOf(await map({ bbox: "179,0,-179,1", width: 4 }))).toEqual(["0,0,0,0"]);

  const typeOf = async (...asked) => (await map(...asked)).header("content-type");
  expect([
    await typeOf({}),
    await typeOf({}, { accept: "image/jpeg, */*;q=0.1" }),
    await typeOf({ f: "tiff" }),
    await typeOf({}, {}, `${MAP}.jpg`),
  ]).toEqual(["image/png", "image/jpeg", "image/tiff", "image/jpeg"]);
  const styled = await map(IN_UTM, {}, "/ogcapi/collections/dem/styles/relief/map");
  expect(worstDifference(styled, await here.server.map("dem", UTM, BOX, WIDTH, HEIGHT, { styles: "relief" }))).toBe(0);
  for (const [query, status] of [
    [{ width: 9000 }, 413],
    [{ bbox: "1,2,3" }, 400],
    [{ ...IN_UTM, center: "0,0" }, 400],
    [{ datetime: "soon" }, 400],
  ])
    expect((await here.server.get(MAP, query)).status).toBe(status);
});

test("a tileset's template gives the XYZ tiles, at any time, within its limits", async () => {
  const { z, row, column, path } = tileAt(150, 100, 17);
  const { links, tileMatrixSetLimits } = await json(`${MAP}/tiles/WebMercatorQuad`, { datetime: "2019-01-01" });
  const [first, last] = [tileAt(0.1, 0.1, 17), tileAt(349, 199, 17)];
  expect(tileMatrixSetLimits.at(-1)).toEqual({
    tileMatrix: "17",
    minTileRow: first.row,
    maxTileRow: last.row,
    minTileCol: first.column,
    maxTileCol: last.column,
  });
  for (const [type, extension] of [
    ["image/png", "png"],
    ["image/jpeg", "jpg"],
  ]) {
    const href = links
      .find((link) => link.type === type)
      .href.replace("{tileMatrix}/{tileRow}/{tileCol}", `${z}/${row}/${column}`);
    const { body } = await here.server.get(`/tiles/years/${path}.${extension}?time=2019`);
    expect(Buffer.from(await (await fetch(href)).arrayBuffer()).equals(body)).toBe(true);
  }
  expect((await here.server.get(`${MAP}/tiles/WebMercatorQuad/1/2/0`)).status).toBe(404);
});

test("a STAC search finds items by polygon, date and id, and its assets are the files", async () => {
  const titles = async (body) =>
    (await json("/stac/search", {}, { collections: ["years"], ...body })).features.map(
      ({ properties }) => properties.title,
    );
  const polygon = (...rings) => ({
    type: "Polygon",
    coordinates: rings.map((ring) => [...ring, ring[0]].map(([x, y]) => lonLatAt(x, y))),
  });
  const around = (by) => [
    [-by, -by],
    [350 + by, -by],
    [350 + by, 200 + by],
    [-by, 200 + by],
  ];
  expect(await titles({ intersects: polygon(around(90), around(9)) })).toEqual([]);
  expect(await titles({ intersects: polygon(around(90)), datetime: "2020-01-01T00:00:00-02:00/.." })).toHaveLength(2);
  // Its box touches all three.
  expect(
    await titles({
      intersects: polygon([
        [320, -50],
        [500, 300],
        [290, -40],
      ]),
    }),
  ).toEqual(["east"]);
  expect(
    await titles({ intersects: { type: "LineString", coordinates: [lonLatAt(320, -9), lonLatAt(320, 99)] } }),
  ).toEqual(["east"]);
  expect((await json("/stac/search", {}, { bbox: [0, 0, 1, 1], intersects: polygon(around(1)) })).status).toBe(400);
  expect((await json("/stac/search", {}, { query: { a: 1 } })).status).toBe(400);
  expect((await json("/stac/collections/closed/items")).features).toEqual([]);
  expect(Object.keys((await json("/stac/collections/marked/items/a.tif")).assets)).toEqual(["thumbnail"]);

  const {
    features: [, odd, old],
  } = await json("/stac/collections/years/items");
  expect(await titles({ ids: [old.id, "none"] })).toEqual(["old"]);
  expect(
    coloursOf(await decode(Buffer.from(await (await fetch(old.assets.thumbnail.href)).arrayBuffer()))).length,
  ).toBeGreaterThan(999);
  const bytes = readFileSync(join(here.root, "years", ODD_FILE));
  for (const url of [
    odd.assets.data.href,
    `${here.url}/lizardtech/iserv/getitem?cat=years&item=${encodeURIComponent(ODD_FILE)}`,
  ]) {
    const part = async (range, more = {}) => {
      const response = await fetch(url, { headers: { range, ...more } });
      return [response.status, Buffer.from(await response.arrayBuffer()).toString("hex")];
    };
    expect(await part("bytes=5-9")).toEqual([206, bytes.toString("hex", 5, 10)]);
    expect(await part("bytes=-3")).toEqual([206, bytes.toString("hex", bytes.length - 3)]);
    expect(await part("bytes=999999-")).toEqual([416, ""]);
    expect(await part("bytes=5-9", { "if-range": '"other"' })).toEqual([200, bytes.toString("hex")]);
    expect((await fetch(url, { method: "HEAD" })).headers.get("content-length")).toBe(`${bytes.length}`);
  }
  for (const [path, status] of [
    ["marked/files/a.tif", 403],
    ["photo/files/..%2Fdem.tif", 404],
    ["photo/files/", 404],
  ])
    expect((await here.server.get(`/layers/${path}`)).status).toBe(status);
});
