import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { writeGeoTiff } from "../support/geotiff.js";
import { painted, speckle, waves } from "../support/pictures.js";
import { lonLatAt } from "../support/places.js";
import { run } from "../support/programs.js";

const C = "CatalogConfig/Catalog/";
const under = (prefix, edits) =>
  Object.fromEntries(Object.entries(edits).map(([path, edit]) => [C + prefix + path, edit]));
const PRODUCT = "T10SEE_20240611T185921";

const stac = { [`${C}Path`]: undefined, [`${C}Stac/@href`]: "../stac.json" };
const inProduct = { [`${C}Path`]: "../product" };
const band = {
  ...inProduct,
  ...under("Band/", { "@name": "x", "@file": "*_B02.tif" }),
  ...under("Style/", { "@bands": "x", "@minimum": "0", "@maximum": "2500" }),
};
const threeBands = {
  ...inProduct,
  ...under("Band/", { "@name": "x", "@file": "*_B02.tif" }),
  ...under("Band#2/", { "@name": "green", "@file": "*_B03.tif" }),
  ...under("Band#3/", { "@name": "red", "@file": "*_B04.tif" }),
};
const ranged = under("Style/", { "@bands": "1", "@minimum": "0", "@maximum": "250" });
const contours = under("Style/", { "@type": "contours", "@interval": "100" });
const classes = under("Style/", { "@type": "classes", "Stop/@value": "0", "Stop/@color": "#f00" });

/** As `VISIBLE` in `every-setting.ts`, for scenes and what is computed from bands. */
export const SCENES = {
  ...under("Stac/", {
    "@href": ["../empty.json", stac],
    "@collections": ["low", stac],
    "@bbox": ["0,0,1,1", stac],
    "@datetime": ["2020", stac],
    "@maxCloudCover": ["5", stac],
    "@asset": ["other", stac],
  }),
  ...under("Band/", {
    "@name": ["blue", threeBands],
    "@file": ["*_B03.tif", band],
    "@asset": ["other", { ...stac, ...under("Band/", { "@name": "visual" }) }],
    "@index": ["2", under("", { "Band/@name": "x", "Band/@index": "1", "Style/@bands": "x" })],
    "@scale": ["2", band],
    "@offset": ["400", band],
    "@noData": ["1280", band],
    "@categorical": ["true", band],
  }),
  ...under("", { Scenes: ["false", inProduct], Mask: "b1 > 128" }),
  ...under("Style/", {
    "@expression": "b1 / b2",
    "@colormap": ["magma", ranged],
    "@gamma": ["2", ranged],
    "@composite": "mean",
    "@mask": "b1 > 128",
    "@hillshade": ["true", { ...ranged, [`${C}Style/@colormap`]: "terrain" }],
    "@interval": ["50", contours],
    "@base": ["30", contours],
    "@color": ["#00f", contours],
    "Stop/@to": ["99", classes],
  }),
};

export async function writeSceneFixtures(home) {
  mkdirSync(join(home, "product"));
  const colours = { B02: waves, B03: speckle, B04: (x, y) => waves(y, x) };
  for (const [code, colourAt] of Object.entries(colours))
    await run(
      "gdal_translate",
      "-q",
      "-ot",
      "UInt16",
      "-b",
      1,
      "-scale",
      0,
      1,
      0,
      10,
      writeGeoTiff(join(home, "band.tif"), painted(60, 60, colourAt)),
      join(home, `product/${PRODUCT}_${code}.tif`),
    );
  const features = [
    ["low", 2020, "imagery/2020/low.tif"],
    ["top", 2021, "imagery/2021/top.tif"],
  ].map(([id, year, href], i) => ({
    ...{ type: "Feature", id, collection: id, bbox: [...lonLatAt(0, 100), ...lonLatAt(100, 0)] },
    properties: { datetime: `${year}-01-01T00:00:00Z`, "eo:cloud_cover": 10 * i },
    assets: { visual: { href }, other: { href: "other.tif" } },
  }));
  writeFileSync(join(home, "stac.json"), JSON.stringify({ type: "FeatureCollection", features }));
  writeFileSync(join(home, "empty.json"), JSON.stringify({ type: "FeatureCollection", features: [] }));
}
