// Under `nearest`, no level, overview or cache may invent a value.
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect } from "vitest";
import { cachePixels, mosaic, openImage, rescale, warp, writeGeoTiff } from "../../src/index.js";
import { computed, gdalValues, placedAt } from "../library/support.js";
import { ALL_CACHES } from "../support/faults.js";
import { lack, testNeeding } from "../support/needs.js";
import { coloursOf, decode, speckle } from "../support/pictures.js";
import { run, skyquilt } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();
const withGdal = testNeeding("gdaladdo");
const SIDE = 2100;
const GREYS = ["11,11,11,255", "95,95,95,255"];
const RAMP = '<Style name="ramp" type="ramp"><Stop value="11" color="#f00"/><Stop value="95" color="#00f"/></Style>';
const classAt = (x, y) => (speckle(Math.floor(x / 3), y >> 1)[2] & 16 ? 11 : 95);
const paths = { plain: folder(), averaged: folder(), wavelet: folder(), quilt: folder() };
let config;
let sites;

beforeAll(async () => {
  if (lack("gdaladdo")) return;
  const file = join(paths.plain, "a.tif");
  await writeGeoTiff(computed(SIDE, SIDE, classAt, placedAt(0, 0, 1)), file);
  copyFileSync(file, join(paths.averaged, "a.tif"));
  await run("gdaladdo", "-q", "-r", "average", join(paths.averaged, "a.tif"), 2, 4, 8);
  const lossless = ["-co", "REVERSIBLE=YES", "-co", "QUALITY=100"];
  await run("gdal_translate", "-q", "-of", "JP2OpenJPEG", lossless, file, join(paths.wavelet, "a.jp2"));
  for (let i = 0; i < 49; i++) {
    const place = placedAt(299.5 * (i % 7), 299.5 * Math.floor(i / 7), 1);
    await writeGeoTiff(computed(301, 301, classAt, place), join(paths.quilt, `${i}.tif`));
  }
  const catalogs = Object.fromEntries(Object.entries(paths).map(([name, path]) => [name, [path, RAMP]]));
  const globals = "<Resampling>nearest</Resampling>";
  config = writeConfig(folder(), catalogs, { globals });
  sites = [await serve(config), await serve(writeConfig(folder(), catalogs, { globals, caches: ALL_CACHES }))];
});

const shown = (picture) => coloursOf(picture).filter((colour) => colour !== "0,0,0,0");

for (const layer of Object.keys(paths)) {
  withGdal(`maps and tiles of the ${layer} files show the two classes, at every scale and in every cache`, async () => {
    for (const server of sites) {
      for (const scale of [0.7, 1.5, 2, 3.3, 4, 8, 21, 64]) {
        for (const [crs, west, north] of [
          ["EPSG:32610", 500_000, 4_000_000],
          ["EPSG:3857", -13_692_300, 4_320_550],
        ]) {
          const view = [crs, [west, north - 64 * scale, west + 64 * scale, north], 64, 64];
          expect(shown(await server.map(layer, ...view)), `${view}`).toEqual(GREYS);
          const ramp = await server.map(layer, ...view, { styles: "ramp" });
          expect(shown(ramp), `${view}`).toEqual(["0,0,255,255", "255,0,0,255"]);
        }
      }
      const tile = await server.get(`/tiles/${layer}/12/648/1606.png`);
      expect(shown(await decode(tile.body))).toEqual(GREYS);
    }
  });
}

withGdal("so do getimage and an export", async () => {
  for (const [cat, item] of Object.entries({ plain: "a.tif", averaged: "a.tif", wavelet: "a.jp2" })) {
    for (const more of [{ wid: 500 }, { wid: 300, method: "scale" }, { lev: 3, cp: "0.5,0.5", wid: 99, hei: 99 }])
      expect(shown(await sites[1].image({ cat, item, ...more })), cat).toEqual(GREYS);
    const output = join(folder(), "classes.tif");
    await skyquilt("export", config, output, "--layer", cat, "--resolution", 5);
    expect(new Set(await gdalValues(folder(), output, "uint8")), cat).toEqual(new Set([11, 95]));
  }
});

withGdal("and the library's filters, over its pixel cache too", async () => {
  const nearest = { resampling: "nearest" };
  const averaged = await openImage(join(paths.averaged, "a.tif"));
  const made = computed(600, 600, classAt, placedAt(0, 0, 1));
  for (const source of [made, averaged]) {
    const cached = cachePixels(source, { folder: folder(), key: "classes" });
    for (const image of [source, cached, cached]) {
      // Means that the cache holds for another caller must not be served.
      await image.read({ mag: 0.25 });
      for (const reduced of [
        rescale(image, 0.25, nearest),
        rescale(mosaic([image], nearest), 0.3, nearest),
        warp(image, { crs: "EPSG:4326", width: 70, height: 60, ...nearest }),
      ]) {
        const { data, mask } = await reduced.read();
        expect(new Set(data.filter((_, i) => mask[i])), reduced.describe()).toEqual(new Set([11, 95]));
      }
    }
    await cached.close();
  }
});
