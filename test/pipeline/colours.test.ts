import { join } from "node:path";
import { beforeAll, expect } from "vitest";
import { applyStyle, aspect, openImage, slope } from "../../src/index.js";
import { BOX, numpy, SIDE, wholeMap, writeDeliveries } from "../catalog/scenes/support.js";
import { lack, testNeeding } from "../support/needs.js";
import { coloursOf, decode, pixelAt, worstDifference } from "../support/pictures.js";
import { lonLatAt, UTM } from "../support/places.js";
import { scratchFolders } from "../support/scratch.js";
import { servers, writeConfig } from "../support/server.js";

const root = scratchFolders()();
const start = servers();
const test = testNeeding("gdalinfo");
const RELIEF = { colormap: "terrain", minimum: 150, maximum: 500 };
const STYLES = `<Style name="slope" type="slope" colormap="gray" minimum="0" maximum="51"/>
  <Style name="aspect" type="aspect" colormap="gray"/>
  <Style name="contours" type="contours" interval="50" base="10" color="#f00"/>
  <Style name="flat" type="ramp" colormap="terrain" minimum="150" maximum="500"/>
  <Style name="relief" type="ramp" colormap="terrain" minimum="150" maximum="500" hillshade="1"/>`;
/** The library calls behind gdaldem and gdal_contour. */
const GDAL = `
def dem(mode):
    gdal.DEMProcessing(f"{mode}.tif", "heights/dem.tif", mode)
    return read(f"{mode}.tif", no_data=0 if mode == "hillshade" else -9999)
heights = gdal.Open("heights/dem.tif")
lines = ogr.GetDriverByName("Memory").CreateDataSource("")
layer = lines.CreateLayer("lines", heights.GetSpatialRef())
gdal.ContourGenerate(heights.GetRasterBand(1), 50, 10, [], 1, 0, layer, -1, -1)
vertices = [[(x - 500000) / 10, (4000000 - y) / 10] for line in layer for x, y, *_ in line.GetGeometryRef().GetPoints()]
gdal.Translate("cover.tif", find("cog/*0502*/SCL.tif"))
cover, colours = gdal.Open("cover.tif", gdal.GA_Update), gdal.ColorTable()
for value, colour in {4: (0, 128, 0), 5: (200, 160, 90), 6: (0, 0, 255), 9: (250, 250, 250)}.items():
    colours.SetColorEntry(value, colour)
cover.GetRasterBand(1).SetRasterColorTable(colours)
cover.GetRasterBand(1).SetCategoryNames(["", "", "", "", "Crops", "Soil", "Water", "", "", "Cloud"])
cover = None`;
let server;
let truth;

beforeAll(async () => {
  if (lack("gdalinfo")) return;
  await writeDeliveries(root, "heights", "cog");
  const wanted = Object.fromEntries(["slope", "aspect", "hillshade"].map((mode) => [mode, `floats(dem('${mode}'))`]));
  truth = await numpy(root, { ...wanted, vertices: "vertices" }, GDAL);
  server = await start(writeConfig(root, { dem: ["heights", STYLES], cover: "cover.tif" }));
});

/** Over the pixels for which GDAL has a value, which leaves out the edges. */
function worstAgainst(theirs, errorAt) {
  const errors = Array.from(theirs, (value: number, i) => (Number.isNaN(value) ? -1 : Math.abs(errorAt(value, i))));
  expect(errors.filter((error) => error !== -1).length).toBeGreaterThan(0.8 * SIDE ** 2);
  return errors.reduce((a, b) => Math.max(a, b));
}

const turn = (degrees) => ((degrees + 540) % 360) - 180;

test("slope and aspect are gdaldem's, as pictures, at a point and in the library", async () => {
  // GDAL measures on the grid, which UTM's scale makes 0.04% smaller than the ground.
  const [steep, facing] = [
    await wholeMap(server, "dem", { styles: "slope" }),
    await wholeMap(server, "dem", { styles: "aspect" }),
  ];
  expect(worstAgainst(truth.slope, (value, i) => steep.data[4 * i] - 5 * value)).toBeLessThan(1);
  expect(worstAgainst(truth.aspect, (value, i) => turn((facing.data[4 * i] * 360) / 255 - value))).toBeLessThan(
    360 / 255,
  );

  const heights = await openImage(join(root, "heights/dem.tif"));
  const [slopes, aspects] = [await slope(heights).read(), await aspect(heights).read()];
  await heights.close();
  expect(worstAgainst(truth.slope, (value, i) => slopes.data[i] - value)).toBeLessThan(0.02);
  expect(worstAgainst(truth.aspect, (value, i) => turn(aspects.data[i] - value))).toBeLessThan(0.1);

  const [lon, lat] = lonLatAt(1002, 408);
  const { values } = JSON.parse((await server.get("/layers/dem/point", { lon, lat, style: "slope" })).text);
  expect(Math.abs(values[0] - truth.slope[40 * SIDE + 100])).toBeLessThan(0.02);
});

test("contours lie within a pixel of gdal_contour's, all along, and show no seam", async () => {
  const map = await wholeMap(server, "dem", { styles: "contours" });
  const isNear = new Uint8Array(SIDE * SIDE);
  const around = ([x, y], reach) => {
    const places = [];
    for (let row = Math.ceil(y - 0.5 - reach); row <= y - 0.5 + reach; row++)
      for (let column = Math.ceil(x - 0.5 - reach); column <= x - 0.5 + reach; column++)
        if (Math.min(row, column) >= 0 && Math.max(row, column) < SIDE) places.push(row * SIDE + column);
    return places;
  };
  for (const vertex of truth.vertices) for (const place of around(vertex, 1.001)) isNear[place] = 1;
  expect(truth.vertices.length).toBeGreaterThan(5000);
  expect(
    truth.vertices.filter((vertex) => !around(vertex, 1.001).some((place) => map.data[4 * place + 3] > 100)),
  ).toEqual([]);
  // At the edge, a line that runs just outside shows too.
  const isInside = (place) => around([(place % SIDE) + 0.5, Math.floor(place / SIDE) + 0.5], 1).length === 9;
  expect(isNear.filter((near, place) => !near && isInside(place) && map.data[4 * place + 3] > 100)).toHaveLength(0);

  const right = await server.map("dem", UTM, [BOX[0] + 1500, ...BOX.slice(1)], SIDE / 2, SIDE, { styles: "contours" });
  for (let y = 0; y < SIDE; y++) expect(pixelAt(right, 0, y)).toEqual(pixelAt(map, SIDE / 2, y));
});

test("a ramp is darkened by gdaldem's hillshade, and the library paints the same", async () => {
  const [flat, relief] = [
    await wholeMap(server, "dem", { styles: "flat" }),
    await wholeMap(server, "dem", { styles: "relief" }),
  ];
  const errorAt = (shade, i) => relief.data[4 * i + 1] - (flat.data[4 * i + 1] * shade) / 255;
  expect(worstAgainst(truth.hillshade, errorAt)).toBeLessThan(2);
  const heights = await openImage(join(root, "heights/dem.tif"));
  expect(worstDifference(await applyStyle(heights, { ...RELIEF, hillshade: 1 }).read(), relief)).toBe(0);
  await heights.close();
});

test("a named colour map ends in its published colours, and its legend has both", async () => {
  const ends = {
    viridis: ["68,1,84", "253,231,37"],
    magma_r: ["252,253,191", "0,0,4"],
    RdYlGn: ["165,0,38", "0,104,55"],
  };
  for (const [colormap_name, colours] of Object.entries(ends)) {
    const asked = { expression: "b1 > 300", rescale: "0,1", colormap_name };
    const drawn = coloursOf(await wholeMap(server, "dem", asked));
    expect(drawn).toEqual(["0,0,0,0", ...colours.map((colour) => `${colour},255`)].sort());
    const legend = await decode((await server.get("/layers/dem/legend.png", asked)).body);
    for (const [i, y] of [legend.height - 13, 12].entries()) {
      const wanted = { width: 1, height: 1, data: colours[i].split(",").map(Number) };
      expect(worstDifference(wanted, { ...wanted, data: pixelAt(legend, 20, y) })).toBeLessThan(8);
    }
  }
});

test("a palette's own classes get a legend, and identify names them", async () => {
  const legend = coloursOf(await decode((await server.get("/layers/cover/legend.png")).body));
  expect(legend).toEqual(expect.arrayContaining(["0,128,0,255", "200,160,90,255", "0,0,255,255"]));
  const where = { request: "GetFeatureInfo", query_layers: "cover", x: 75, y: 90 };
  expect((await server.getMap("cover", UTM, BOX, SIDE, SIDE, where)).text).toContain("class = Cloud");
});
