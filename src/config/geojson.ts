import { readFileSync, statSync } from "node:fs";
import { badFile, ioError, quote } from "../base/errors.js";
import { hashOf } from "../base/hash.js";
import { decodeText, parseDecimal } from "../base/text.js";
import { findCrsByCode, WGS84 } from "../geo/crs.js";
import type { Cutline } from "../geo/cutline.js";
import { boxAround, type Point } from "../geo/rect.js";
import { parseLooseJson } from "./loose-json.js";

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
  const root = parse(file);
  const rings = polygonsIn(root, 0).flatMap((polygon) =>
    listed(polygon).map((ring, i) => turned(pointsOf(ring), i === 0)),
  );
  if (rings.length === 0) throw badFile("it holds no polygon; expected a Polygon or a MultiPolygon");
  const written = root?.crs?.properties?.name ?? root?.crs?.properties?.code;
  const code = String(written)
    .replace(/^.*CRS:?84$/i, WGS84)
    .replace(/^(?:.*EPSG.*[:/])?(\d+)$/i, "EPSG:$1");
  const crs = findCrsByCode(written === undefined ? WGS84 : code);
  if (!crs) throw badFile(`its crs is ${quote(written)}; expected a known code, or longitude and latitude with no crs`);
  const box = boxAround(rings.flat());
  if (crs.geographic && Math.max(-box.minX / 2, box.maxX / 2, -2 * box.minY, 2 * box.maxY) > 180.001)
    throw badFile(
      "its coordinates are not longitude and then latitude; expected those, or a crs member that names their system",
    );
  const numbers = rings.flatMap((ring) => [ring.length, ...ring.flat()]);
  const shared = new SharedArrayBuffer(8 * numbers.length);
  new Float64Array(shared).set(numbers);
  return { digest: hashOf(`${crs.id} ${numbers}`), crs: crs.id, box, rings: shared };
}

function parse(file: string): Node | null {
  let bytes: Buffer | undefined;
  try {
    bytes = statSync(file).size > LARGEST_FILE ? undefined : readFileSync(file);
  } catch (error) {
    throw ioError("read it", error);
  }
  if (!bytes) throw badFile(`it is too large; expected at most ${LARGEST_FILE / 2 ** 20} MiB`);
  if (bytes.length >= 4 && bytes.readInt32BE() === SHAPEFILE_MAGIC)
    throw badFile("it is a shapefile; expected GeoJSON, which ogr2ogr -f GeoJSON makes of one");
  return parseLooseJson(decodeText(bytes)) as Node | null;
}

function polygonsIn(value: unknown, depth: number): unknown[] {
  if (typeof value !== "object" || value === null || depth > DEEPEST) return [];
  if (Array.isArray(value)) return value.flatMap((one) => polygonsIn(one, depth + 1));
  const { type, coordinates, features, geometry, geometries } = value as Node;
  const kind = String(type).trim().toLowerCase();
  if (kind === "polygon") return [coordinates];
  return kind === "multipolygon" ? listed(coordinates) : polygonsIn(features ?? geometry ?? geometries, depth + 1);
}

function listed(value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  throw badFile(`a polygon has ${quote(JSON.stringify(value))} in its coordinates; expected rings of [x, y] positions`);
}

function pointsOf(ring: unknown): Point[] {
  const points = listed(ring).map((position): Point => {
    const [x, y] = listed(position).map((value) => (typeof value === "string" ? parseDecimal(value) : value));
    if (Number.isFinite(x) && Number.isFinite(y)) return [x as number, y as number];
    throw badFile(`a position is ${quote(JSON.stringify(position))}; expected two numbers`);
  });
  if (points.length < 3) throw badFile(`a ring has ${points.length} positions; expected at least three`);
  return points;
}

/** Files do not keep to the standard's rule on which way a ring turns. */
function turned(ring: Point[], isOuter: boolean): Point[] {
  const area = ring.reduce((sum, [x, y], i) => {
    const [nextX, nextY] = ring[(i + 1) % ring.length];
    return sum + (x - nextX) * (y + nextY - 2 * ring[0][1]);
  }, 0);
  return area > 0 === isOuter ? ring : ring.reverse();
}
