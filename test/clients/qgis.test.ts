import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect } from "vitest";
import { getCrs } from "../../src/geo/crs.js";
import { gdalwarp } from "../support/gdal.js";
import { testNeeding } from "../support/needs.js";
import { decode, displacement, meanDifference, pixelAt, worstDifference } from "../support/pictures.js";
import { lonLatAt, NORTH, UTM, WEST } from "../support/places.js";
import { PYTHON, run } from "../support/programs.js";
import {
  BOX,
  DEGREES,
  HEIGHT,
  heightAt,
  KEY,
  NO_HEIGHT,
  older,
  photo,
  sampleAt,
  samplesOf,
  site,
  WIDTH,
} from "./site.js";

const here = site();

testNeeding("/usr/lib/qgis", "gdalwarp")(
  "QGIS draws and identifies over WMS, WMTS, WCS and both ArcGIS services",
  async () => {
    const { url, root } = here;
    const whole = { crs: UTM, box: BOX, width: WIDTH, height: HEIGHT };
    const identify = [WEST + 100.5, NORTH - 50.5];
    const address = (path) =>
      `url=${encodeURIComponent(url + path)
        .replaceAll("%3A", ":")
        .replaceAll("%2F", "/")}`;
    const wms = (path, layer, more = "") => ({
      ...whole,
      provider: "wms",
      uri: `crs=${UTM}&format=image/png&layers=${layer}&styles=default&${address(path)}${more}`,
    });
    const wcs = (layer, more = "") => ({
      ...whole,
      provider: "wcs",
      uri: `identifier=${layer}&cache=AlwaysNetwork&${address("/wcs")}${more}`,
    });
    const esri = (type, more = "") => ({
      ...whole,
      provider: "arcgismapserver",
      uri: `${more} url='${url}/arcgis/rest/services/photo/${type}'`,
    });
    const [x, y] = getCrs("EPSG:3857").fromWgs84(...lonLatAt(20, 20));
    const pixel = (2 * Math.PI * 6378137) / 2 ** 25;
    const [left, top] = [x, y].map((edge) => Math.round(edge / pixel) * pixel);
    const mercator = {
      crs: "EPSG:3857",
      box: [left, top - 150 * pixel, left + 250 * pixel, top],
      width: 250,
      height: 150,
    };
    const tasks = {
      wms: { ...wms("/wms", "photo"), identify },
      oneLayer: wms(`/layers/keyed/wms?key=${KEY}`, "keyed"),
      year: {
        ...wms(
          "/wms",
          "years",
          "&type=wmst&temporalSource=provider&allowTemporalUpdates=true&timeDimensionExtent=DATES",
        ),
        year: 2019,
      },
      wmts: { ...wms("/wmts", "photo", "&tileMatrixSet=photo-native"), identify },
      google: { ...wms("/wmts", "photo", "&tileMatrixSet=WebMercatorQuad"), ...mercator },
      wcs: wcs("photo"),
      heights: { ...wcs("dem"), values: 1, identify },
      bands: { ...wcs("_x0035__x0020_bands"), crs: "EPSG:4326", box: DEGREES, values: 5 },
      image: { ...esri("ImageServer", "format='png32' layer=''"), identify },
      map: { ...esri("MapServer", "format='PNG32' layer='0'"), ...mercator },
    };
    tasks.google.uri = tasks.google.uri.replace(UTM, "EPSG:3857");
    // QGIS's browser copies these from the capabilities.
    const dates = /<Dimension[^>]*>([^<]*)/.exec(
      (await here.server.get("/layers/years/wms", { request: "GetCapabilities" })).text,
    )[1];
    tasks.year.uri = tasks.year.uri.replace("DATES", dates);
    const found = JSON.parse(
      await run(PYTHON, fileURLToPath(new URL("open-in-qgis.py", import.meta.url)), root, JSON.stringify(tasks)),
    );
    for (const [name, { error }] of Object.entries<{ error }>(found)) expect.soft(error, name).toBeUndefined();
    const drawn = (name) => decode(join(root, `${name}.png`));

    for (const name of ["wms", "oneLayer", "wmts", "wcs", "image"])
      expect.soft(worstDifference(await drawn(name), photo), name).toBe(0);
    expect.soft(found.year.years).toEqual([2019, 2021]);
    expect.soft(worstDifference(await drawn("year"), older)).toBe(0);
    const warped = await gdalwarp(
      root,
      join(root, "photo/a.tif"),
      mercator.crs,
      mercator.box,
      mercator.width,
      mercator.height,
    );
    for (const name of ["google", "map"]) {
      expect.soft(meanDifference(await drawn(name), warped), name).toBeLessThan(3);
      expect.soft(displacement(await drawn(name), warped), name).toBeLessThan(0.2);
    }
    expect.soft(found.heights.values).toEqual(samplesOf(heightAt).map((value) => (value === NO_HEIGHT ? null : value)));
    expect.soft(found.bands.values).toEqual(samplesOf((column, row) => sampleAt(column, row, 4)));

    const colour = pixelAt(photo, 100, 50).slice(0, 3);
    const place = identify.map((value) => expect.closeTo(value, 1));
    for (const name of ["wms", "wmts"]) expect.soft(found[name].identified, name).toEqual([{ red: colour[0], place }]);
    expect.soft(found.heights.identified).toEqual([heightAt(100, 50)]);
    expect.soft(found.image.identified.join()).toContain(colour.join(", "));
  },
);
