// What OGC's test suites for WMS 1.3.0 and WMTS 1.0.0 assert, beyond valid documents.
import { expect, test } from "vitest";
import { BOX, site } from "../clients/site.js";
import { tileAt, UTM } from "../support/places.js";

const [usual, strict] = [site(), site('<Http strict="true"/>')];
const { z, row, column } = tileAt(150, 100, 17);
const TILE = {
  service: "WMTS",
  version: "1.0.0",
  request: "GetTile",
  layer: "years",
  style: "default",
  format: "image/png",
  tileMatrixSet: "WebMercatorQuad",
  tileMatrix: z,
  tileRow: row,
  tileCol: column,
};
const MAP = {
  version: "1.3.0",
  request: "GetMap",
  layers: "photo",
  styles: "",
  crs: UTM,
  bbox: BOX,
  width: 9,
  height: 9,
  format: "image/png",
};

async function faultOf({ server }, query) {
  const { status, text } = await server.get("/wmts", query);
  return [status, ...["exceptionCode", "locator"].map((name) => new RegExp(`${name}="(\\w+)"`).exec(text)?.[1])]
    .join(" ")
    .trim();
}

test("WMTS's refusals have the standard's statuses, codes and locators", async () => {
  const point = { ...TILE, request: "GetFeatureInfo", infoFormat: "text/plain", i: 1, j: 1 };
  for (const [query, fault] of [
    [{ ...TILE, request: "Bogus" }, "400 InvalidParameterValue REQUEST"],
    [{ service: "WMTS", request: "GetCapabilities", acceptVersions: "9.9.9" }, "400 VersionNegotiationFailed"],
    [{ ...TILE, time: "bogus" }, "400 InvalidParameterValue Time"],
    [point, "200"],
    [{ ...point, i: 256 }, "400 PointIJOutOfRange I"],
    [{ ...point, infoFormat: "a/b" }, "400 InvalidParameterValue INFOFORMAT"],
  ])
    expect(await faultOf(usual, query)).toBe(fault);
  expect((await usual.server.get("/wmts")).text).toMatch(/EPSG:6\.18:3:3857<\/ows:SupportedCRS><WellKnownScaleSet>/);
});

test("what works today is refused only under strict", async () => {
  for (const name of ["service", "version", "style"]) {
    expect(await faultOf(usual, { ...TILE, [name]: undefined })).toBe("200");
    expect(await faultOf(strict, { ...TILE, [name]: undefined })).toBe(
      `400 MissingParameterValue ${name.toUpperCase()}`,
    );
  }
  const statuses = (...asked) =>
    Promise.all([usual, strict].map(async ({ server }) => (await server.get(...asked)).status));
  expect([await statuses("/wms", MAP), await statuses("/wmts", TILE)]).toEqual([
    [200, 200],
    [200, 200],
  ]);
  for (const query of [{ ...MAP, version: undefined }, { ...MAP, styles: undefined }, { request: "GetCapabilities" }])
    expect(await statuses("/wms", query)).toEqual([200, 400]);
  expect(await statuses("/wms", {}, { accept: "text/html" })).toEqual([200, 400]);
  expect(await statuses("/wmts", { service: "WMS", request: "GetCapabilities" })).toEqual([200, 400]);
  for (const path of ["WMTSCapabilities.xml", "photo/default/WebMercatorQuad/0/0/0.png"])
    expect(await statuses(`/wmts/1.0.0/${path}`, {}, { accept: "example/unknown" })).toEqual([200, 406]);
  for (const service of ["WMS", "WMTS"]) {
    const offers = async ({ server }) =>
      /jpgpng|jpeg-png/.test(
        (await server.get(`/${service.toLowerCase()}`, { service, request: "GetCapabilities" })).text,
      );
    expect([await offers(usual), await offers(strict)]).toEqual([true, false]);
  }
});

test("WMS's root layer has the CRSs that all layers share, and one layer has capabilities of its own", async () => {
  const capabilities = async (path) => (await usual.server.get(path, { request: "GetCapabilities" })).text;
  const rootOf = (text) => text.split(/<Layer\b/)[1];
  expect(rootOf(await capabilities("/wms"))).not.toContain(UTM);
  const own = await capabilities("/layers/dem/wms");
  expect(rootOf(own)).toContain(`<CRS>${UTM}</CRS>`);
  expect(own.match(/<Layer queryable/g)).toHaveLength(1);
  expect((await capabilities("/layers/dem/wmts")).match(/<Layer>/g)).toHaveLength(1);
});
