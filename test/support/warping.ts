import sharp from "sharp";
import { expect } from "vitest";
import { gdalwarp } from "./gdal.js";
import { decode, painted } from "./pictures.js";

/** Red follows the column and green the row, by at most this many levels a pixel. */
const SLOPE = 8;
const wave = (at) => Math.round(128 + 120 * Math.sin((at * SLOPE) / 120));

export const graticule = (width, height) => painted(width, height, (x, y) => [wave(x), wave(y), (x + y) / 4]);

export const mapUrl = (layer, crs, box, width, height = width) =>
  `/wms?VERSION=1.1.1&REQUEST=GetMap&FORMAT=image/png&TRANSPARENT=true&LAYERS=${layer}&SRS=${crs}&BBOX=${box}&WIDTH=${width}&HEIGHT=${height}`;

export async function mapOf(server, ...view: Parameters<typeof mapUrl>) {
  const { body } = await server.get(mapUrl(...view));
  return decode(body).catch(() => expect.unreachable(String(body)));
}

/** Between two maps of a `graticule`: the worst shift in its pixels away from their edges, and how their outlines differ. */
export function compared(ours, theirs) {
  const { width, height } = theirs;
  const isInside = (at) => [-2, 2, -2 * width, 2 * width].every((step) => theirs.data[4 * (at + step) + 3] === 255);
  let [worst, covered, unshared] = [0, 0, 0];
  for (let at = 0; at < width * height; at++) {
    const [own, other] = [ours, theirs].map(({ data }) => data[4 * at + 3] > 127);
    covered += Number(other);
    unshared += Number(own !== other);
    if (!own || !isInside(at)) continue;
    for (const i of [4 * at, 4 * at + 1]) worst = Math.max(worst, Math.abs(ours.data[i] - theirs.data[i]));
  }
  return { shift: worst / SLOPE, covered: covered / width / height, unshared: unshared / covered };
}

/** Within half a pixel of the map's, or of the file's if those are larger. `reduction` is the file's pixels in the map's. */
export async function expectAsGdalwarp(server, layer, file, { folder, crs, box, size, options = [], reduction = 1 }) {
  const [ours, theirs] = await Promise.all([
    mapOf(server, layer, crs, box, size),
    gdalwarp(folder, [file], crs, box, size, size, ...options),
  ]);
  const { shift, covered, unshared } = compared(ours, theirs);
  expect(covered, `${layer} is in view`).toBeGreaterThan(0.1);
  expect.soft(shift / reduction, layer).toBeLessThanOrEqual(0.5);
  expect.soft(unshared, `${layer}'s outline`).toBeLessThan(0.02 * reduction);
}

/** RPCs of a scene that is turned, a little bent and seen from about 25° off the vertical, by GDAL's names. */
export function sceneRpcs({ longitude, latitude, height, pixels, metres }) {
  const terms = (given) => Array.from({ length: 20 }, (_, i) => given[i] ?? 0);
  const degrees = Number(((pixels * metres) / 2 / 111_200).toFixed(4));
  const lean = 500 / ((pixels * metres) / 2);
  // Each has a weight of its own, so that two terms in the wrong order would show.
  const bends = (sign) => terms({}).map((_, i) => (i < 4 ? 0 : (sign * (-1) ** i * i) / 2500));
  const plus = (a, b) => a.map((value, i) => Number((value + b[i]).toPrecision(6)));
  return {
    ...{ LINE_OFF: pixels / 2, SAMP_OFF: pixels / 2, LAT_OFF: latitude, LONG_OFF: longitude, HEIGHT_OFF: height },
    ...{ LINE_SCALE: pixels / 2, SAMP_SCALE: pixels / 2, LAT_SCALE: degrees },
    ...{ LONG_SCALE: Number((degrees / Math.cos((latitude * Math.PI) / 180)).toFixed(4)), HEIGHT_SCALE: 500 },
    LINE_NUM_COEFF: plus(terms([0.01, 0.2, -0.98, 0.2 * lean]), bends(0.2)),
    LINE_DEN_COEFF: terms([1, 0.002, -0.003, 0.001]),
    SAMP_NUM_COEFF: plus(terms([-0.02, 0.98, 0.2, 0.42 * lean]), bends(-0.25)),
    SAMP_DEN_COEFF: terms([1, -0.001, 0.002, 0.001]),
  };
}

export const rpcText = (rpcs) =>
  Object.entries(rpcs)
    .flatMap(([key, value]) =>
      Array.isArray(value) ? value.map((term, i) => `${key}_${i + 1}: ${term}`) : `${key}: ${value}`,
    )
    .join("\n");

export const rpcAuxiliary = (rpcs) =>
  `<PAMDataset><Metadata domain="RPC">${Object.entries(rpcs)
    .map(([key, value]) => `<MDI key="${key}">${[value].flat().join(" ")}</MDI>`)
    .join("")}</Metadata></PAMDataset>`;

export const mapInfoTab = (points, coordSys = '8, 104, "m", -123, 0, 0.9996, 500000, 0', units = "m") =>
  `!table\n!version 300\n\nDefinition Table\n  File "a.png"\n  Type "RASTER"\n${points
    .map(([column, row, x, y], i) => `  (${x},${y}) (${column},${row}) Label "Pt ${i}"`)
    .join(",\n")}\n  CoordSys Earth Projection ${coordSys}\n  Units "${units}"\n`;

export const qgisPoints = (points, crs = "EPSG:32610") =>
  `#CRS: ${crs}\nmapX,mapY,sourceX,sourceY,enable,dX,dY,residual\n${points
    .map(([column, row, x, y]) => `${x},${y},${column},${-row},1,0,0,0\n`)
    .join("")}1,2,3,4,0,0,0,0\n`;

export function esriPoints(points, wkt = "") {
  const doubles = (of) =>
    points
      .flatMap(of)
      .map((value) => `<Double>${value}</Double>`)
      .join("");
  return `<PAMDataset><Metadata domain="xml:ESRI" format="xml"><GeodataXform><SpatialReference><WKT>${wkt}</WKT></SpatialReference><SourceGCPs>${doubles(([column, row]) => [column, -row])}</SourceGCPs><TargetGCPs>${doubles(([, , x, y]) => [x, y])}</TargetGCPs></GeodataXform></Metadata></PAMDataset>`;
}

export const pngOf = ({ width, height, data }) =>
  sharp(data, { raw: { width, height, channels: 4 } })
    .removeAlpha()
    .png()
    .toBuffer();
