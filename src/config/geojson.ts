import { readFileSync, statSync } from "node:fs";
import { badFile, ioError, messageOf, quote } from "../base/errors.js";
import { hashOf } from "../base/hash.js";
import { requireLibrary } from "../base/require-library.js";
import { decodeText, parseDecimal } from "../base/text.js";
import { type Crs, findCrsByCode, WGS84 } from "../geo/crs.js";
import type { Cutline } from "../geo/cutline.js";
import { type Box, boxAround, type Point } from "../geo/rect.js";
import { pointsOfShape, type Shape, signedArea } from "../geo/shapes.js";

const LARGEST_FILE = 64 * 2 ** 20;
const DEEPEST = 16;
const SHAPEFILE_MAGIC = 9994;

interface Node {
  readonly type?: unknown;
  readonly coordinates?: unknown;
  readonly features?: unknown;
  readonly geometry?: unknown;
  readonly geometries?: unknown;
  readonly crs?: { readonly properties?: { readonly name?: unknown; readonly code?: unknown } };
}

/** Every polygon of a GeoJSON file. Points and lines are passed over. */
export function readCutline(file: string): Cutline {
  return cutlineOf(parse(file));
}

/** By each feature's `file`, in lower case. Features that name one file are joined. */
export function readCutlines(file: string): Record<string, Cutline> {
  const root = parse(file) as Node | null;
  const byName = new Map<string, unknown[]>();
  for (const [i, feature] of [root?.features ?? root].flat().entries()) {
    const properties = Object.entries((feature as { properties?: object } | null)?.properties ?? {});
    const written = properties.find(([name]) => name.trim().toLowerCase() === "file")?.[1];
    const name = `${written ?? ""}`
      .trim()
      .toLowerCase()
      .replaceAll("\\", "/")
      .replace(/^\.?\//, "");
    if (!name) throw badFile(`its feature ${i + 1} names no file; expected a property such as "file": "sheets/12.tif"`);
    byName.set(name, [...(byName.get(name) ?? []), feature]);
  }
  return Object.fromEntries(Array.from(byName, ([name, features]) => [name, cutlineOf({ crs: root?.crs, features })]));
}

/** As people and scripts write it: with comments, a comma after the last member, or NaN. */
export function parseGeoJson(bytes: Uint8Array): unknown {
  const json5: typeof import("json5") = requireLibrary("json5");
  try {
    return json5.parse(decodeText(bytes));
  } catch (error) {
    const cause = messageOf(error).replace(/^JSON5: (.*) at (\d+):\d+$/s, "$1 on line $2");
    throw badFile(`it is not JSON (${cause}); expected GeoJSON`);
  }
}

/** The one line of a GeoJSON document, in longitude and latitude. */
export function lineOf(document: unknown): Point[] {
  const [line, other] = partsIn(document, "linestring", 0);
  if (!line || other) throw badFile(`it holds ${other ? "several lines" : "no line"}; expected one LineString`);
  const points = positionsOf(line);
  if (points.length < 2) throw badFile(`its line has ${points.length} positions; expected at least two`);
  const crs = crsOf(document, boxAround(points));
  return points.map((point) => {
    const place = crs.id === WGS84 ? point : crs.toWgs84(...point);
    if (!place) throw badFile(`its position ${quote(point)} is not on the Earth`);
    return place;
  });
}

/** Every geometry of a document that is in longitude and latitude. */
export function shapeOf(document: unknown): Shape {
  const [points, lines] = [partsIn(document, "point", 0).map((point) => [point]), partsIn(document, "linestring", 0)];
  const shape = {
    polygons: partsIn(document, "polygon", 0).map((polygon) => listed(polygon).map(pointsOf)),
    lines: [...points, ...lines].map(positionsOf).filter(({ length }) => length > 0),
  };
  const all = pointsOfShape(shape);
  if (all.length === 0) throw badFile("it holds no geometry");
  crsOf({}, boxAround(all));
  return shape;
}

/** The same as `readCutline`, for a document. */
export function cutlineOf(root: unknown): Cutline {
  const polygons = partsIn(root, "polygon", 0).map((polygon) =>
    listed(polygon).map((ring, i) => turned(pointsOf(ring), i === 0)),
  );
  if (polygons.flat().length === 0) throw badFile("it holds no polygon; expected a Polygon or a MultiPolygon");
  const crs = crsOf(root, boxAround(polygons.flat(2)));
  const rings = polygons.flatMap((polygon) => withinWorld(polygon, crs.period));
  const box = boxAround(rings.flat());
  const numbers = rings.flatMap((ring) => [ring.length, ...ring.flat()]);
  const shared = new SharedArrayBuffer(8 * numbers.length);
  new Float64Array(shared).set(numbers);
  return { digest: hashOf(`${crs.id} ${numbers}`), crs: crs.id, box, rings: shared };
}

/** A cutline ends at 180°, so a polygon that runs on past it is given again from the other side. */
function withinWorld(rings: Point[][], period: number | undefined): Point[][] {
  const { minX, maxX } = boxAround(rings.flat());
  // Files that end at 180° often pass it by a rounding error.
  const edge = (period ?? Infinity) * (0.5 + 1e-8);
  if (!period || minX < -edge === maxX > edge) return rings;
  const shift = maxX > edge ? -period : period;
  const copy = rings.map((ring) => ring.map(([x, y]): Point => [x + shift, y]));
  return minX < period / 2 && maxX > -period / 2 ? [...rings, ...copy] : copy;
}

/** `box` is around the document's coordinates. */
function crsOf(root: unknown, box: Box): Crs {
  const { name, code: number } = (root as Node | null)?.crs?.properties ?? {};
  const written = name ?? number;
  const code = String(written)
    .replace(/^.*CRS:?84$/i, WGS84)
    .replace(/^(?:.*EPSG.*[:/])?(\d+)$/i, "EPSG:$1");
  const crs = findCrsByCode(written === undefined ? WGS84 : code);
  if (!crs) throw badFile(`its crs is ${quote(written)}; expected a known code, or longitude and latitude with no crs`);
  if (crs.geographic && Math.max(-box.minX / 2, box.maxX / 2, -2 * box.minY, 2 * box.maxY) > 180.001)
    throw badFile(
      "its coordinates are not longitude and then latitude; expected those, or a crs member that names their system",
    );
  return crs;
}

function parse(file: string): unknown {
  let bytes: Buffer | undefined;
  try {
    bytes = statSync(file).size > LARGEST_FILE ? undefined : readFileSync(file);
  } catch (error) {
    throw ioError("read it", error);
  }
  if (!bytes) throw badFile(`it is too large; expected at most ${LARGEST_FILE / 2 ** 20} MiB`);
  if (bytes.length >= 4 && bytes.readInt32BE() === SHAPEFILE_MAGIC)
    throw badFile("it is a shapefile; expected GeoJSON, which ogr2ogr -f GeoJSON makes of one");
  return parseGeoJson(bytes);
}

/** The coordinates of each geometry of that type, and of each part of its Multi type. */
function partsIn(value: unknown, wanted: "polygon" | "linestring" | "point", depth: number): unknown[] {
  if (typeof value !== "object" || value === null || depth > DEEPEST) return [];
  if (Array.isArray(value)) return value.flatMap((one) => partsIn(one, wanted, depth + 1));
  const { type, coordinates, features, geometry, geometries } = value as Node;
  const kind = String(type).trim().toLowerCase();
  if (kind === wanted) return [coordinates];
  return kind === `multi${wanted}`
    ? listed(coordinates)
    : partsIn(features ?? geometry ?? geometries, wanted, depth + 1);
}

function listed(value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  throw badFile(`a polygon has ${quote(JSON.stringify(value))} in its coordinates; expected rings of [x, y] positions`);
}

function positionsOf(list: unknown): Point[] {
  return listed(list).map((position): Point => {
    const [x, y] = listed(position).map((value) => (typeof value === "string" ? parseDecimal(value) : value));
    if (Number.isFinite(x) && Number.isFinite(y)) return [x as number, y as number];
    throw badFile(`a position is ${quote(JSON.stringify(position))}; expected two numbers`);
  });
}

function pointsOf(ring: unknown): Point[] {
  const points = positionsOf(ring);
  if (points.length < 3) throw badFile(`a ring has ${points.length} positions; expected at least three`);
  return points;
}

/** Files do not keep to the standard's rule on which way a ring turns. */
function turned(ring: Point[], isOuter: boolean): Point[] {
  return signedArea(ring) > 0 === isOuter ? ring : ring.reverse();
}
