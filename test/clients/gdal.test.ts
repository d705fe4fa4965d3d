import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect } from "vitest";
import { getCrs } from "../../src/geo/crs.js";
import { gdalwarp } from "../support/gdal.js";
import { newer, testNeeding } from "../support/needs.js";
import { decode, displacement, meanDifference, pixelAt, worstDifference } from "../support/pictures.js";
import { lonLatAt, NORTH, UTM, WEST } from "../support/places.js";
import { attempt } from "../support/programs.js";
import { BOX, HEIGHT, heightAt, KEY, NO_HEIGHT, photo, sampleAt, samplesOf, site, WIDTH } from "./site.js";

const here = site();
let made = 0;

describe.each([
  ["Debian's GDAL", "gdal_translate", (name) => name],
  ["a newer GDAL", "clients", newer],
])("%s", (_, need, program) => {
  const test = testNeeding(need, "gdalwarp");
  const isNew = need === "clients";
  /** With a home of its own, where the WCS driver keeps descriptions. */
  async function gdal(name, ...words) {
    const data = isNew && { PROJ_DATA: newer("../share/proj"), GDAL_DATA: newer("../share/gdal") };
    const env = { ...process.env, HOME: here.root, ...data };
    const { code, stdout, stderr } = await attempt(program(name), words.flat(), { env, cwd: here.root });
    expect(code, stderr).toBe(0);
    return stdout;
  }
  async function copy(source, format, ...more) {
    const file = join(here.root, `copy-${made++}`);
    await gdal("gdal_translate", "-q", "-of", format, ...more, source, file);
    return file;
  }
  const samples = async (Kind, source, ...more) => [
    ...new Kind(new Uint8Array(readFileSync(await copy(source, "ENVI", "-co", "INTERLEAVE=BIP", ...more))).buffer),
  ];
  const picture = async (source, ...more) => decode(await copy(source, "PNG", "-b", 1, "-b", 2, "-b", 3, ...more));
  const window = ([west, south, east, north]) => ["-projwin", west, north, east, south];

  test("reads coverages exactly, in both versions of WCS", async () => {
    for (const version of ["1.0.0", "2.0.1"]) {
      const source = (name) => `WCS:${here.url}/wcs?version=${version}&coverage=${name}`;
      const [dem, bands] = [source("dem"), source("_x0035__x0020_bands")];
      const {
        geoTransform,
        size,
        bands: [band],
      } = JSON.parse(await gdal("gdalinfo", "-json", "-oo", "CLEAR_CACHE=YES", dem));
      // In 2.0.1, GDAL looks for it where the schema does not allow it.
      if (version === "1.0.0") expect(band.noDataValue).toBe(NO_HEIGHT);
      expect([geoTransform, size, band.type]).toEqual([[WEST, 1, 0, NORTH, 0, -1], [WIDTH, HEIGHT], "Float32"]);
      expect(await samples(Float32Array, dem)).toEqual(samplesOf(heightAt));
      expect(await samples(Uint16Array, bands, "-srcwin", 7, 3, 40, 30)).toEqual(
        samplesOf((x, y, i) => sampleAt(x + 7, y + 3, i), 5, 40, 30),
      );
    }
  });

  test("reads both ArcGIS services, and LERC", async () => {
    const services = `${here.url}/arcgis/rest/services`;
    writeFileSync(
      join(here.root, "ags.xml"),
      `<GDAL_WMS><Service name="AGS"><ServerUrl>${services}/photo/ImageServer</ServerUrl><BBoxOrder>xyXY</BBoxOrder><SRS>${UTM}</SRS><ImageFormat>png</ImageFormat></Service>
      <DataWindow><UpperLeftX>${BOX[0]}</UpperLeftX><UpperLeftY>${BOX[3]}</UpperLeftY><LowerRightX>${BOX[2]}</LowerRightX><LowerRightY>${BOX[1]}</LowerRightY><SizeX>${WIDTH}</SizeX><SizeY>${HEIGHT}</SizeY></DataWindow></GDAL_WMS>`,
    );
    expect(worstDifference(await picture("ags.xml"), photo)).toBe(0);
    const pixel = (2 * Math.PI * 6378137) / 2 ** 25;
    const [left, top] = getCrs("EPSG:3857")
      .fromWgs84(...lonLatAt(20, 20))
      .map((edge) => Math.round(edge / pixel) * pixel);
    const box = [left, top - 150 * pixel, left + 250 * pixel, top];
    const tiled = await picture(`${services}/photo/MapServer?f=json`, window(box));
    const truth = await gdalwarp(here.root, join(here.root, "photo/a.tif"), "EPSG:3857", box, 250, 150);
    expect(meanDifference(tiled, truth)).toBeLessThan(3);
    expect(displacement(tiled, truth)).toBeLessThan(0.2);

    const { body } = await here.server.get("/arcgis/rest/services/dem/ImageServer/exportImage", {
      f: "image",
      format: "lerc",
      size: [WIDTH, HEIGHT],
    });
    writeFileSync(join(here.root, "dem.lerc"), body);
    const valid = (values) => values.slice(10 * WIDTH);
    expect(valid(await samples(Float32Array, "dem.lerc"))).toEqual(valid(samplesOf(heightAt)));
  });

  test("reads the OGC API's maps, and if it can its tiles", async () => {
    const degrees = [...lonLatAt(30, 170), ...lonLatAt(270, 30)];
    const source = `OGCAPI:${here.url}/ogcapi/collections/photo`;
    for (const api of isNew ? ["MAP", "TILES"] : ["MAP"]) {
      const file = await copy(
        source,
        "GTiff",
        "-oo",
        `API=${api}`,
        "-oo",
        "CACHE=NO",
        "-b",
        1,
        "-b",
        2,
        "-b",
        3,
        window(degrees),
      );
      const {
        size,
        geoTransform: [west, across, , north, , down],
      } = JSON.parse(await gdal("gdalinfo", "-json", file));
      expect(size[0], api).toBeGreaterThan(200);
      const box = [west, north + down * size[1], west + across * size[0], north];
      const truth = await gdalwarp(here.root, join(here.root, "photo/a.tif"), "EPSG:4326", box, ...size);
      expect(meanDifference(await decode(file), truth), api).toBeLessThan(2);
    }
  });

  test("mosaics a STAC search from the source files, and identifies over WMS", async () => {
    const found = await picture(
      `STACIT:"${here.url}/stac/search?collections=years&datetime=2021-03-01T00:00:00Z&limit=1":asset=data`,
      window(BOX),
    );
    expect(worstDifference(found, photo)).toBe(0);
    expect(
      worstDifference(await picture(`STACIT:"${here.url}/stac/search?collections=keyed&key=${KEY}":asset=data`), photo),
    ).toBe(0);

    const wms = `WMS:${here.url}/wms?SERVICE=WMS&VERSION=1.1.1&REQUEST=GetMap&LAYERS=photo&SRS=${UTM}&BBOX=${BOX}`;
    const [red] = pixelAt(photo, 100, 50);
    expect(await gdal("gdallocationinfo", "-geoloc", "-b", 1, wms, WEST + 100.5, NORTH - 50.5)).toContain(
      `<band_1>${red}</band_1>`,
    );
  });
});
