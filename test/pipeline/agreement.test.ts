// What is built beside the map must say what the map shows.
import { join } from "node:path";
import { expect, test } from "vitest";
import { openImage, toDisplay, writeGeoTiff as writeImage } from "../../src/index.js";
import { computed, placedAt } from "../library/support.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { painted, pixelAt } from "../support/pictures.js";
import { boxOf, flat, UTM } from "../support/places.js";
import { scratchFolders } from "../support/scratch.js";
import { servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();

async function filesAt(server, layer, x, y, more = {}) {
  const query = { request: "GetFeatureInfo", query_layers: layer, info_format: "application/json", x, y, ...more };
  const { text } = await server.getMap(layer, UTM, boxOf(100, 100), 100, 100, query);
  return JSON.parse(text).features.map(({ properties }) => properties.file);
}

test("GetFeatureInfo looks through a near-black collar as the map does, within a date and across dates", async () => {
  const imagery = folder();
  const [COLLAR, TOP, LOW] = [
    [1, 1, 1, 255],
    [200, 0, 0, 255],
    [0, 200, 0, 255],
  ];
  writeGeoTiff(join(imagery, "2020/low.tif"), flat(LOW, 100, 50));
  writeGeoTiff(
    join(imagery, "2021/top.tif"),
    painted(100, 100, (x) => (x < 30 ? COLLAR : TOP)),
    { noData: 0 },
  );
  const dated = [imagery, "<DateFromPath>{yyyy}/**</DateFromPath>"];
  const server = await serve(writeConfig(folder(), { plain: imagery, dated }));
  for (const layer of ["plain", "dated"]) {
    const map = await server.map(layer, UTM, boxOf(100, 100), 100, 100);
    for (const [x, y, colour, files] of [
      [10, 10, LOW, ["2020/low.tif"]],
      [60, 10, TOP, ["2021/top.tif", "2020/low.tif"]],
      [10, 80, COLLAR, ["2021/top.tif"]],
    ]) {
      expect(pixelAt(map, x, y)).toEqual(colour);
      expect(await filesAt(server, layer, x, y, { feature_count: 5 }), `${layer} ${x} ${y}`).toEqual(files);
    }
  }
});

test("GetFeatureInfo passes over a file that lacks the style's bands", async () => {
  const imagery = folder();
  await writeImage(
    computed(100, 100, (_x, _y, band) => 50 + band, { bands: 4, ...placedAt(0, 0, 1) }),
    join(imagery, "a.tif"),
  );
  writeGeoTiff(join(imagery, "b.tif"), flat([200, 0, 0, 255]));
  const styles = '<Style name="infrared" bands="4,1,2"/><Style name="relief" type="hillshade" bands="4"/>';
  const server = await serve(writeConfig(folder(), { a: [imagery, styles] }));
  expect(pixelAt(await server.map("a", UTM, boxOf(100, 100), 100, 100, { styles: "infrared" }), 5, 5)).toEqual([
    53, 50, 51, 255,
  ]);
  const found = await Promise.all(
    ["", "infrared", "relief"].map((name) => filesAt(server, "a", 5, 5, { styles: name })),
  );
  expect(found).toEqual([["b.tif"], ["a.tif"], ["a.tif"]]);
});

test.each(["uint16", "int16", "float32"])("toDisplay shows %s pixels as the server does", async (type) => {
  const file = join(folder(), "a.tif");
  await writeImage(
    computed(100, 100, (x, y) => 1100 + 23 * x + y, { type, ...placedAt(0, 0, 1) }),
    file,
  );
  const server = await serve(writeConfig(folder(), { a: file }));
  const image = await openImage(file);
  const { data } = await toDisplay(image).read();
  await image.close();
  expect(Buffer.compare(data, (await server.map("a", UTM, boxOf(100, 100), 100, 100)).data)).toBe(0);
  expect(new Set(data).size).toBeGreaterThan(200);
});
