import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { writeGeoTiff } from "../support/geotiff.js";
import { painted, speckle } from "../support/pictures.js";
import { scratchFolders } from "../support/scratch.js";
import { servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();
const RUNS = Number(process.env.SKYQUILT_FUZZ_RUNS ?? 1200);

const MAP = "layers=a&styles=&srs=EPSG:32610&bbox=500000,3999900,500100,4000000&width=40&height=30";
const VALID = [
  `/wms?request=GetMap&version=1.1.1&${MAP}&format=image/png&transparent=true&bgcolor=0x102030&exceptions=XML`,
  "/wms?request=GetMap&version=1.3.0&layers=a&crs=EPSG:4326&bbox=36.14,-123.01,36.15,-122.99&width=9&height=9&format=image/jpeg",
  "/wms?request=GetMap&layers=a&crs=EPSG:3857&bbox=-13692300,4320400,-13692200,4320500&width=20&height=20&format=image/png",
  `/wms?request=GetFeatureInfo&version=1.1.1&${MAP}&query_layers=a&x=3&y=4&feature_count=2&info_format=application/json`,
  "/wmts?service=WMTS&request=GetTile&version=1.0.0&layer=a&style=default&format=image/png&tilematrixset=WebMercatorQuad&tilematrix=17&tilerow=51406&tilecol=20753",
  "/tiles/a/17/20753/51406.png?style=default&time=2021",
  "/lizardtech/iserv/getimage?cat=a&item=a.tif&rgn=0.1,0.1,0.9,0.9&wid=30&hei=30&method=fit&oif=png&bg=00ff00&quality=50",
  "/lizardtech/iserv/getimage?cat=a&item=iserv-catalog-index&cp=500050,3999950&geo=true&lev=1&wid=30&hei=30",
  "/lizardtech/iserv/calcrgn?cat=a&item=a.tif&rgn=0,0,1,1&wid=40&hei=30&cmd=zoomin&x=5&y=6",
  "/lizardtech/iserv/browse?cat=a&folder=/&props=item(Name),cat(Name)&style=none",
  "/tiles/a/17/20753/51406.png?expression=where(b1>9,b2/b3,1)&rescale=0,2&colormap_name=magma&gamma=2&mask=b1<5&pixel_selection=mean",
  "/tiles/a/17/20753/51406.tif?bidx=3,1",
  "/layers/a/point?lon=-122.9995&lat=36.1443&series=true&bidx=2",
  "/wcs?version=1.0.0&request=GetCoverage&coverage=a&crs=EPSG:32610&bbox=500000,3999900,500100,4000000&resx=4&resy=4&band=1,3",
  "/wcs?request=GetCoverage&coverageId=a&subset=x(500000,500050)&outputCrs=EPSG:3857&scaleSize=x(9),y(9)&rangeSubset=1:2",
  "/ogcapi/collections/a/map?center=-122.9995,36.1443&scale-denominator=9000&width=20&crs=EPSG:3857&datetime=2021-01-01/..",
  "/ogcapi/collections/a/map?subset=Lat(36.144:36.145),Lon(-123:-122.99)&height=9&bgcolor=red&mm-per-pixel=0.1",
  "/stac/search?bbox=-124,36,-122,37&datetime=2020-01-01T00:00:00Z/..&limit=1&offset=0&collections=a",
  '/arcgis/rest/services/a/ImageServer/exportImage?f=image&bbox=500000,3999900,500100,4000000&size=9,9&imageSR=4326&format=lerc&pixelType=U16&time=1,2&noData=0&renderingRule={"rasterFunction":"NDVI","rasterFunctionArguments":{"VisibleBandID":0,"InfraredBandID":1}}&mosaicRule={"where":"LowPS<9","ascending":false}',
  '/arcgis/rest/services/a/ImageServer/getSamples?geometry={"paths":[[[500001,3999999],[500090,3999910]]]}&sampleDistance=20',
  '/arcgis/rest/services/a/ImageServer/query?geometry={"rings":[[[0,0],[9,0],[0,9]]],"spatialReference":{"wkid":3857}}&outSR=4326&resultOffset=0',
  "/layers/a/footprints.json?bbox=-124,36,-122,37",
];
const ODD = [
  "",
  "0",
  "-1",
  "1",
  "40",
  "-40",
  "1e-9",
  "1e11",
  "-1e11",
  "1e308",
  "NaN",
  "0.5",
  "90",
  "180",
  "3031",
  "3413",
  "32760",
  "%00",
  "%",
  "%ff",
  "<a>",
  "__proto__",
  "constructor",
  "..",
  "9".repeat(30),
];

test("a mutated request gets an answer or a refusal, and troubles no worker", {
  timeout: 60_000 + RUNS * 100,
}, async () => {
  const imagery = folder();
  writeGeoTiff(join(imagery, "a.tif"), painted(100, 100, speckle));
  const options = { globals: '<SizeConstraint width="256" height="256"/>', caches: '<WarpPixelCache enabled="true"/>' };
  const server = await serve([writeConfig(folder(), { a: imagery }, options), "--workers", "1"]);
  for (const path of VALID) expect([path, (await server.get(path)).status]).toEqual([path, 200]);

  const edits = fc.array(fc.tuple(fc.nat(999), fc.constantFrom(...ODD)), { minLength: 1, maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...VALID), edits, async (valid, changes) => {
      // The words are at the even places, and the marks between them at the odd.
      const parts = valid.slice(1).split(/([/?&=,:])/);
      for (const [place, word] of changes) parts[2 * (place % ((parts.length + 1) / 2))] = word;
      const { status, text } = await server.get(`/${parts.join("")}`);
      expect([200, 400, 404, 413, 501], text).toContain(status);
    }),
    { seed: 6, numRuns: RUNS },
  );
  expect(await server.metric("skyquilt_worker_failures_total")).toBe(0);
  expect(server.log).not.toContain("error:");
});
