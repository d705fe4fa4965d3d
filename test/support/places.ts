import { readFileSync, writeFileSync } from "node:fs";
import { getCrs } from "../../src/geo/crs.js";
import { painted } from "./pictures.js";

export const UTM = "EPSG:32610";
export const [WEST, NORTH] = [500_000, 4_000_000];

/** The box of so many metres from the usual corner. */
export const boxOf = (width, height) => [WEST, NORTH - height, WEST + width, NORTH];
export const flat = (colour, width = 100, height = 100) => painted(width, height, () => colour);
export const lonLatAt = (x, y) => getCrs(UTM).toWgs84(WEST + x, NORTH - y);

/** The XYZ tile over a point that is given in metres from the usual corner. */
export function tileAt(x, y, z) {
  const [longitude, latitude] = lonLatAt(x, y);
  const down = (1 - Math.asinh(Math.tan((latitude * Math.PI) / 180)) / Math.PI) / 2;
  const [column, row] = [(longitude + 180) / 360, down].map((share) => Math.floor(share * 2 ** z));
  return { z, column, row, path: `${z}/${column}/${row}` };
}

export function addGroups(config, groups) {
  const elements = Object.entries(groups).map(
    ([name, members]) =>
      `<MultiCatalog name="${name}">${members.map((member) => `<SubCatalog>${member}</SubCatalog>`).join("")}</MultiCatalog>`,
  );
  writeFileSync(
    config,
    readFileSync(config, "utf8").replace("</CatalogConfig>", `${elements.join("")}</CatalogConfig>`),
  );
  return config;
}

export const EVERY_CACHE = ["ImagePixel", "IndexPixel", "WarpPixel", "Response"]
  .map((name) => `<${name}Cache enabled="true"/>`)
  .join("");
