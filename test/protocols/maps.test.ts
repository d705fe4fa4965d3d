import { readFileSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { text as textOf } from "node:stream/consumers";
import { beforeAll, expect, test } from "vitest";
import { parseXml } from "../../src/base/xml-reader.js";
import { gdalwarp } from "../support/gdal.js";
import { corpus, testNeeding } from "../support/needs.js";
import {
  coloursOf,
  decode,
  displacement,
  meanDifference,
  painted,
  pixelAt,
  speckle,
  waves,
  worstDifference,
} from "../support/pictures.js";
import { run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";
import { all, attributesOf, BOX, expectValid, MARKUP, ODD_NAME, UTM, writeSite } from "./site.js";

const folder = scratchFolders();
const [root, scratch] = [folder(), folder()];
const serve = servers();
const WMTS = "/wmts/1.0.0/WMTSCapabilities.xml";
const PAIR = [500_000, 3_999_900, 500_200, 4_000_000];
const MAP = {
  service: "WMS",
  request: "GetMap",
  layers: "red",
  crs: UTM,
  bbox: PAIR,
  width: 200,
  height: 100,
  format: "image/png",
};
const TILE = {
  service: "WMTS",
  request: "GetTile",
  layer: "world map",
  format: "image/png",
  tilematrixset: "WebMercatorQuad",
  tilematrix: 1,
  tilerow: 0,
  tilecol: 1,
};
const WAVES = ["0.tif", "1.tif"].map((name) => join(root, "waves", "row0", name));
const child = (node, name) => node.children.filter((found) => found.name === name);
let server;
let config;

/** fetch would not send a Host of our choosing. */
const getWith = (path, headers) =>
  new Promise<string>((resolve) => get(server.url + path, { headers }, (response) => resolve(textOf(response))));

beforeAll(async () => {
  config = await writeSite(root, "<Http/>");
  server = await serve(config);
});

testNeeding("xmllint", "schemas")("capabilities and exceptions are valid", async () => {
  const text = async (path, query = {}) => (await server.get(path, query)).text;
  await expectValid(scratch, await text("/wms", { request: "GetCapabilities" }), "wms/1.3.0/capabilities_1_3_0.xsd");
  await expectValid(scratch, await text("/lizardtech/iserv/ows", { request: "GetCapabilities" }));
  await expectValid(scratch, await text(WMTS), "wmts/1.0/wmtsGetCapabilities_response.xsd");
  for (const wrong of [{ layers: MARKUP }, { width: 0 }]) {
    await expectValid(scratch, await text("/wms", { ...MAP, ...wrong }), "wms/1.3.0/exceptions_1_3_0.xsd");
    await expectValid(scratch, await text("/wms", { ...MAP, ...wrong, version: "1.1.1" }));
  }
  await expectValid(scratch, await text("/wmts", { ...TILE, layer: MARKUP }), "ows/1.1.0/owsExceptionReport.xsd");
});

test.each([
  ["1.0.0", "1.1.1"],
  ["1.2.0", "1.1.1"],
  ["1.3.0", "1.3.0"],
  ["100.0.0", "1.3.0"],
])("version %s is answered in %s", async (version, answered) => {
  expect(attributesOf(parseXml((await server.get("/wms", { ReQuEsT: "GetCapabilities", version })).text)).version).toBe(
    answered,
  );
});

test.each(["1.1.1", "1.3.0"])(
  "WMS %s draws every layer in every CRS and format that it advertises",
  async (version) => {
    const document = parseXml((await server.get("/wms", { request: "GetCapabilities", version })).text);
    const formats = all(all(document, "GetMap")[0], "Format").map(({ text }) => text);
    const layers = all(document, "Layer").slice(1);
    const key = version === "1.3.0" ? "CRS" : "SRS";
    expect(layers.map((layer) => child(layer, "Name")[0].text)).toEqual([
      "waves",
      "one",
      "quilt",
      "red",
      "world map",
      "europe",
      "marked",
      "both",
    ]);
    expect(child(layers[0], key).map(({ text }) => text)).toContain("EPSG:2227");
    for (const layer of layers) {
      const boxes = child(layer, "BoundingBox").map(attributesOf);
      expect(boxes.map((box) => box[key])).toEqual(child(layer, key).map(({ text }) => text));
      for (const { [key]: crs, minx, miny, maxx, maxy } of boxes) {
        const map = {
          request: "GetMap",
          version,
          layers: child(layer, "Name")[0].text,
          [key]: crs,
          bbox: [minx, miny, maxx, maxy],
          width: 32,
          height: 32,
          bgcolor: "0x000000",
        };
        const drawn = formats.map(async (format) => {
          const { status, body, headers } = await server.get("/wms", { ...map, format });
          expect([status, headers.get("content-type")]).toEqual([
            200,
            /jpeg-png|jpgpng/.test(format) ? expect.stringMatching(/^image\/(jpeg|png)$/) : format,
          ]);
          const middle =
            format === "image/bmp" ? [...body.subarray(54 + 16 * 96 + 48)] : pixelAt(await decode(body), 16, 16);
          expect(middle[0] + middle[1] + middle[2], `${map.layers} ${crs} ${format}`).toBeGreaterThan(40);
        });
        await Promise.all(drawn);
      }
    }
  },
);

test("1.3.0 follows the official axis order, of projected systems too", async () => {
  const query = {
    ...MAP,
    layers: "europe",
    crs: "EPSG:3035",
    bbox: [3_198_000, 4_300_000, 3_200_000, 4_303_000],
    width: 300,
    height: 200,
  };
  expect(worstDifference(await decode((await server.get("/wms", query)).body), painted(300, 200, waves))).toBe(0);
});

test("the last layer is on top, as is a group's first member, over the background", async () => {
  const row = async (layers) => {
    const picture = await server.map(layers, UTM, PAIR, 200, 100, { transparent: "FALSE", bgcolor: "0x00FF00" });
    return [25, 75, 125, 175].map((x) => pixelAt(picture, x, 50).indexOf(255));
  };
  expect([await row("red,.blue"), await row(".blue,red"), await row("both")]).toEqual([
    [0, 2, 2, 1],
    [0, 0, 2, 1],
    [0, 0, 2, 1],
  ]);
});

test("the mixed format is JPEG inside and PNG at the edges, also where only a late strip has an edge", async () => {
  const type = async (bbox, width, height) =>
    (await server.get("/wms", { ...MAP, format: "image/jpgpng", bbox, width, height })).headers.get("content-type");
  const [inside, over] = [
    [500_010, 3_999_910, 500_090, 3_999_990],
    [500_010, 3_999_898, 500_090, 3_999_990],
  ];
  expect([
    await type(inside, 64, 64),
    await type(over, 64, 64),
    await type(inside, 2048, 1100),
    await type(over, 2048, 1100),
  ]).toEqual(["image/jpeg", "image/png", "image/jpeg", "image/png"]);
});

const INFO = { ...MAP, request: "GetFeatureInfo", query_layers: "red", i: 60, j: 5 };

test.each([
  [{ layers: "scans" }, "LayerNotDefined", '"scans"'],
  [{ styles: "dark" }, "StyleNotDefined", '"dark"'],
  [{ crs: "EPSG:1" }, "InvalidCRS", '"EPSG:1"'],
  [{ crs: "+proj=longlat", version: "1.1.1" }, "InvalidSRS", "known code"],
  [{ format: "image/x", exceptions: "INIMAGE" }, "InvalidFormat", "image/png"],
  [{ request: "DescribeLayer" }, "OperationNotSupported", "GetMap"],
  [{ ...INFO, i: 200 }, "InvalidPoint", "0 to 199"],
  [{ ...INFO, query_layers: "one" }, "LayerNotDefined", "not among"],
  [{ ...INFO, info_format: "x" }, "InvalidFormat", "text/html"],
  ...[0, -5, "NaN", 1e9].map((width) => [{ width, exceptions: "BLANK" }, undefined, "1 to 8192"]),
  ...["0,0,0,0", "9,9,1,1", "0,0,Infinity,1", "0,0,1e300,1"].map((bbox) => [{ bbox }, undefined, `BBOX is "${bbox}"`]),
  [{ layers: Array(1000).fill("red") }, undefined, "at most 32 layers"],
  [{ layers: "red,marked", height: 401 }, undefined, "1 to 400"],
])("WMS refusal %# has its code and cause", async (wrong, code, cause) => {
  const { status, text } = await server.get("/wms", { ...MAP, ...wrong });
  const [exception] = all(parseXml(text), "ServiceException");
  expect([status, attributesOf(exception).code, exception.text]).toEqual([400, code, expect.stringContaining(cause)]);
});

test("an exception can be a blank picture, or be written in one", async () => {
  const picture = async (exceptions) =>
    decode((await server.get("/wms", { ...MAP, layers: MARKUP, exceptions, bgcolor: "0x0000FF" })).body);
  expect(coloursOf(await picture("application/vnd.ogc.se_blank"))).toEqual(["0,0,255,255"]);
  expect(coloursOf(await picture("INIMAGE"))).toEqual(expect.arrayContaining(["0,0,255,255", "144,0,0,255"]));
});

test("GetFeatureInfo gives the file and its values", async () => {
  const info = async (query) => (await server.get("/wms", { ...INFO, info_format: "application/json", ...query })).text;
  const found = async (query) => JSON.parse(await info(query)).features.map(({ properties }) => properties);
  expect(
    await found({ layers: "quilt", query_layers: "quilt", bbox: BOX, width: 908, height: 640, i: 400, j: 300 }),
  ).toMatchObject([{ file: "row1/1.tif", column: 99, row: 45, values: speckle(400, 300) }]);
  expect(await found({ layers: "both", query_layers: "both", feature_count: 5 })).toMatchObject([
    { file: ODD_NAME },
    { layer: "both", file: "b.tif" },
  ]);
  expect(await found({ i: 150 })).toEqual([]);
  expect(await info({ info_format: "text/plain" })).toContain("band_1 = 255\n");
  expect(all(parseXml((await info({ info_format: "text/html" })).replace("<!DOCTYPE html>", "")), "td")[1].text).toBe(
    ODD_NAME,
  );
});

test("XYZ and both forms of WMTS give one tile, which is the map of its box", async () => {
  const half = 20037508.342789244;
  const xyz = await server.get("/tiles/world%20map/1/1/0.png");
  expect(
    worstDifference(await decode(xyz.body), await server.map("world map", "EPSG:3857", [0, 0, half, half], 256, 256)),
  ).toBe(0);
  expect((await server.get("/wmts", TILE)).body.equals(xyz.body)).toBe(true);
  expect((await server.get("/wmts/1.0.0/world%20map/default/WebMercatorQuad/1/0/1.png")).body.equals(xyz.body)).toBe(
    true,
  );
  expect((await decode((await server.get("/tiles/world%20map/1/1/0@2x.webp")).body)).width).toBe(512);
  const refused = ["nope/0/0/0.png", "red/25/0/0.png", "red/1/2/0.png", "red/1/0/-1.png", "red/0/0/0.svg"];
  expect(await Promise.all(refused.map(async (path) => (await server.get(`/tiles/${path}`)).status))).toEqual([
    404, 400, 400, 400, 400,
  ]);
});

test.each([
  [{ tilerow: 2 }, "TileOutOfRange", "TILEROW"],
  [{ tilecol: undefined }, "MissingParameterValue", "TILECOL"],
  [{ tilematrixset: "x" }, "InvalidParameterValue", "TILEMATRIXSET"],
  [{ request: "x" }, "InvalidParameterValue", "REQUEST"],
])("WMTS refuses %j", async (wrong, exceptionCode, locator) => {
  expect(attributesOf(parseXml((await server.get("/wmts", { ...TILE, ...wrong })).text).children[0])).toEqual({
    exceptionCode,
    locator,
  });
});

test("TileJSON names the tiles and their reach, to any origin", async () => {
  const { text, headers } = await server.get("/tiles/waves.json");
  const bounds = [-123, 36.1389, -122.9899, 36.1447].map((edge) => expect.closeTo(edge, 3));
  expect(JSON.parse(text)).toMatchObject({ tiles: [`${server.url}/tiles/waves/{z}/{x}/{y}.png`], maxzoom: 17, bounds });
  expect(JSON.parse(text).attribution).not.toContain("<");
  const preflight = await fetch(`${server.url}/wms`, { method: "OPTIONS" });
  expect([headers, preflight.headers].map((sent) => sent.get("access-control-allow-origin"))).toEqual(["*", "*"]);
});

/** A GDAL data set's pixels in a box of its own CRS. */
async function throughGdal(dataset, [west, south, east, north], width, height) {
  const output = join(folder(), "out.tif");
  const quiet = ["-q", "--config", "GDAL_ENABLE_WMS_CACHE", "NO", "--config", "GDAL_DEFAULT_WMS_CACHE_PATH", scratch];
  await run(
    "gdal_translate",
    quiet,
    "-projwin",
    west,
    north,
    east,
    south,
    "-outsize",
    width,
    height,
    "-r",
    "bilinear",
    dataset,
    output,
  );
  return decode(output);
}

testNeeding("gdal_translate", "gdalwarp")(
  "GDAL's WMTS driver puts the picture in its place, on every grid",
  async () => {
    const dataset = (layer, set) => `WMTS:${server.url}${WMTS},layer=${layer},tilematrixset=${set}`;
    expect(
      worstDifference(await throughGdal(dataset("one", "one-native"), BOX, 908, 640), painted(908, 640, speckle)),
    ).toBe(0);
    const europe = await throughGdal(
      dataset("europe", "europe-native"),
      [4_300_000, 3_198_000, 4_303_000, 3_200_000],
      300,
      200,
    );
    expect(worstDifference(europe, painted(300, 200, waves))).toBe(0);
    for (const [set, crs, box] of [
      ["WebMercatorQuad", "EPSG:3857", [-13_692_100, 4_320_000, -13_691_700, 4_320_300]],
      ["WorldCRS84Quad", "EPSG:4326", [-122.998, 36.14, -122.994, 36.143]],
    ]) {
      const [ours, truth] = [
        await throughGdal(dataset("waves", set), box, 400, 300),
        await gdalwarp(scratch, WAVES, crs, box, 400, 300),
      ];
      expect(displacement(ours, truth)).toBeLessThan(0.25);
      expect(meanDifference(ours, truth)).toBeLessThan(3);
    }
  },
);

testNeeding(
  "gdal_translate",
  "gdalwarp",
  "gdallocationinfo",
  "corpus",
)("GDAL's WMS driver draws Landsat scenes as one reprojected map, whose raw values can be asked for", async () => {
  const range = '<DynamicRange minimum="0" maximum="16000"/>';
  const landsat = await serve(writeConfig(folder(), { landsat: [corpus("mosaic", "landsat"), range] }));
  const [west, south, east, north] = [-75, 45.6, -72.6, 46.6];
  const output = join(scratch, "landsat.tif");
  const map = `SERVICE=WMS&VERSION=1.3.0&LAYERS=landsat&CRS=EPSG:4326&BBOX=${[south, west, north, east]}`;
  await run(
    "gdal_translate",
    "-q",
    "-r",
    "bilinear",
    "-outsize",
    960,
    400,
    `WMS:${landsat.url}/wms?${map}&REQUEST=GetMap&FORMAT=image/png&TRANSPARENT=TRUE`,
    output,
  );
  const names = ["scene1.tif", "scene2.tif"];
  const toBytes = ["-q", "-ot", "Byte", "-scale", 0, 16000, 0, 255, "-colorinterp", "red,green,blue"];
  for (const name of names)
    await run("gdal_translate", toBytes, corpus("mosaic", "landsat", name), join(scratch, name));
  const truth = await gdalwarp(
    scratch,
    names.map((name) => join(scratch, name)),
    "EPSG:4326",
    [west, south, east, north],
    960,
    400,
  );
  const ours = await decode(output);
  expect(displacement(ours, truth)).toBeLessThan(0.25);
  expect(meanDifference(ours, truth)).toBeLessThan(3);
  expect(ours.data.filter((alpha, i) => i % 4 === 3 && alpha < truth.data[i]).length).toBeLessThan(400);

  const info = await landsat.get(
    `/wms?${map}&REQUEST=GetFeatureInfo&QUERY_LAYERS=landsat&WIDTH=960&HEIGHT=400&I=800&J=200&INFO_FORMAT=application/json`,
  );
  const values = await run(
    "gdallocationinfo",
    "-valonly",
    "-wgs84",
    corpus("mosaic", "landsat", names[1]),
    -72.99875,
    46.09875,
  );
  expect(JSON.parse(info.text).features[0].properties).toMatchObject({
    file: names[1],
    values: values.trim().split(/\s+/).map(Number),
  });
});

testNeeding("python3", "gdalwarp")("OWSLib gets the right pictures from WMS and WMTS", async () => {
  const script = `
import sys
from owslib.wms import WebMapService
from owslib.wmts import WebMapTileService
url, folder = sys.argv[1:]
for version in ("1.1.1", "1.3.0"):
    answer = WebMapService(url + "/wms", version=version).getmap(layers=["waves"], srs="EPSG:4326", bbox=(-122.998, 36.14, -122.994, 36.143), size=(400, 300), format="image/png")
    open(f"{folder}/{version}.png", "wb").write(answer.read())
tile = WebMapTileService(url + "/wmts").gettile(layer="world map", tilematrixset="WorldCRS84Quad", tilematrix="1", row=0, column=2, format="image/png")
open(f"{folder}/tile.png", "wb").write(tile.read())`;
  await run(process.platform === "linux" ? "/usr/bin/python3" : "python3", "-c", script, server.url, scratch);
  const truth = await gdalwarp(scratch, WAVES, "EPSG:4326", [-122.998, 36.14, -122.994, 36.143], 400, 300);
  for (const version of ["1.1.1", "1.3.0"])
    expect(meanDifference(await decode(join(scratch, `${version}.png`)), truth)).toBeLessThan(2);
  const tile = await gdalwarp(scratch, [join(root, "world", "w.tif")], "EPSG:4326", [0, 0, 90, 90], 256, 256);
  expect(meanDifference(await decode(join(scratch, "tile.png")), tile)).toBeLessThan(2);
});

test("markup in the Host header, a title or a property comes back as text", async () => {
  for (const path of ["/wms?request=GetCapabilities", WMTS, "/lizardtech/iserv/browse"]) {
    const document = parseXml(await getWith(path, { host: MARKUP }));
    expect(all(document, "b")).toEqual([]);
    expect([...all(document, "Title"), ...all(document, "Property")].map(({ text }) => text)).toContain(MARKUP);
    const [holder] = [
      ...all(document, "Get")
        .flatMap((node) => [node, ...node.children])
        .filter((node) => attributesOf(node).href),
      document,
    ];
    expect(Object.values(attributesOf(holder)).join()).toContain(MARKUP);
  }
});

test("forwarded headers count only from a trusted proxy, and a public URL comes before all", async () => {
  const headers = {
    "x-forwarded-host": "first.example, maps.example",
    "x-forwarded-proto": "https",
    "x-forwarded-prefix": "/gis/",
  };
  const base = async () => JSON.parse(await getWith("/layers.json", headers)).url;
  expect(await base()).toBe(server.url);
  for (const [attributes, expected] of [
    ['trustedProxies="10.0.0.1, 127.0.0.0/8"', "https://maps.example/gis"],
    ['trustedProxies="10.0.0.0/8"', server.url],
    ['publicUrl="https://public.example/a/"', "https://public.example/a"],
  ]) {
    writeFileSync(config, readFileSync(config, "utf8").replace(/<Http[^>]*>/, `<Http ${attributes}/>`));
    await eventually(`links start with ${expected}`, async () => (await base()) === expected, 10_000);
  }
  expect(attributesOf(parseXml(await getWith("/lizardtech/iserv/browse", {})))).toMatchObject({
    host: "public.example",
    path: "a/lizardtech/iserv",
  });
});
