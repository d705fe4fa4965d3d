// Esri's spatial references and geometries. x always comes first.
import { badArgument, hasCode } from "../../base/errors.js";
import { parseDecimal } from "../../base/text.js";
import { crsOfText } from "../../formats/named-crs.js";
import { type Crs, findCrs, findCrsByCode, getCrs, WEB_MERCATOR, WGS84 } from "../../geo/crs.js";
import { type Box, boxAround, type Point } from "../../geo/rect.js";
import { projector } from "../../geo/reproject.js";
import type { Shape } from "../../geo/shapes.js";
import { LARGEST_BODY } from "../shared/body.js";
import type { Parameters } from "../shared/parameters.js";
import { type Json, jsonParameter, membersOf } from "./call.js";

const MOST_POINTS = 10_000;
/** A straight side bends as it is projected. */
const SIDE_STEPS = 16;
const A_REFERENCE = 'a known code such as 4326, or JSON such as {"wkid":4326}';
const A_GEOMETRY =
  "x,y; xmin,ymin,xmax,ymax; or the JSON of a point, a multipoint, a polyline, a polygon or an envelope";

export interface Geometry {
  readonly kind: "points" | "paths" | "rings";
  readonly parts: readonly (readonly Point[])[];
  readonly crs: Crs;
}

export function referenceOf({ id }: Crs): object {
  const wkid = Number(id.split(":")[1]);
  return { wkid: id === WEB_MERCATOR ? 102100 : wkid, latestWkid: wkid };
}

export function envelopeOf({ minX, minY, maxX, maxY }: Box, crs: Crs): object {
  return { xmin: minX, ymin: minY, xmax: maxX, ymax: maxY, spatialReference: referenceOf(crs) };
}

export function crsParameter(query: Parameters, name: string): Crs | undefined {
  const text = query.text(name)?.trim();
  if (text === undefined) return undefined;
  return crsOf(name, text.startsWith("{") ? jsonParameter(query, name, A_REFERENCE) : { wkid: text });
}

function crsOf(name: string, reference: unknown): Crs {
  const { wkid, latestwkid, wkt } = membersOf(reference);
  const coded = [latestwkid, wkid]
    .map((code) => findCrsByCode(/^\d+$/.test(`${code}`) ? `EPSG:${code}` : `${code}`))
    .find(Boolean);
  try {
    const crs = coded ?? (typeof wkt === "string" ? findCrs(crsOfText(wkt) ?? "") : undefined);
    if (crs) return crs;
  } catch (error) {
    if (!hasCode(error, "bad-file", "unsupported")) throw error;
  }
  throw badArgument(name, JSON.stringify(reference), A_REFERENCE);
}

/** `usual` is its CRS, unless it names its own. */
export function geometryParameter(query: Parameters, name: string, usual: Crs): Geometry | undefined {
  const text = query.text(name, LARGEST_BODY)?.trim();
  if (text === undefined) return undefined;
  const refusal = (): Error => badArgument(name, text, `${A_GEOMETRY}, of at most ${MOST_POINTS} points`);
  // QGIS writes {x: 1.5, y: 2.5}.
  const bare =
    /^\{\s*x\s*:([^,]*),\s*y\s*:([^}]*)\}$/.exec(text)?.slice(1) ??
    (text.startsWith("{") ? undefined : text.split(","));
  const numbers = bare?.map((one) => parseDecimal(one.replace(/e /i, "e+"))) ?? [];
  const names = numbers.length === 2 ? ["x", "y"] : numbers.length === 4 ? ["xmin", "ymin", "xmax", "ymax"] : [];
  const json = bare
    ? Object.fromEntries(names.map((one, i) => [one, numbers[i]]))
    : jsonParameter(query, name, A_GEOMETRY);
  const { x, y, xmin, ymin, xmax, ymax, points, paths, rings, spatialreference } = json as Json;
  const corners = [
    [xmin, ymin],
    [xmin, ymax],
    [xmax, ymax],
    [xmax, ymin],
    [xmin, ymin],
  ];
  const [kind, given]: [Geometry["kind"], unknown] =
    x !== undefined
      ? ["points", [[[x, y]]]]
      : points
        ? ["points", [points]]
        : paths
          ? ["paths", paths]
          : ["rings", rings ?? [corners]];
  const listed = (value: unknown): unknown[] => {
    if (Array.isArray(value) && value.length > 0) return value;
    throw refusal();
  };
  const parts = listed(given).map((part) => listed(part).map((point) => listed(point).slice(0, 2) as unknown as Point));
  const all = parts.flat();
  if (all.length > MOST_POINTS || !all.every(([a, b]) => Number.isFinite(a) && Number.isFinite(b))) throw refusal();
  return { kind, parts, crs: spatialreference ? crsOf(name, spatialreference) : usual };
}

export function boxOfGeometry({ parts }: Geometry): Box {
  return boxAround(parts.flat());
}

export function inDegrees({ kind, parts, crs }: Geometry): Shape {
  const project = projector(crs, getCrs(WGS84));
  const steps = kind === "points" || crs.geographic || parts.flat().length > 100 ? 1 : SIDE_STEPS;
  const moved = parts
    .map((part) =>
      part.flatMap(([x, y], i) => {
        const [nextX, nextY] = part[i + 1] ?? [x, y];
        const along = Array.from({ length: part[i + 1] ? steps : 1 }, (_, n) =>
          project(x + ((nextX - x) * n) / steps, y + ((nextY - y) * n) / steps),
        );
        return along.filter((point) => point !== undefined);
      }),
    )
    .filter(({ length }) => length > 0);
  if (moved.length === 0) throw badArgument("geometry", parts[0][0], `a place on the Earth in ${crs.id}`);
  if (kind === "rings") return { polygons: [moved], lines: [] };
  return { polygons: [], lines: kind === "paths" ? moved : moved.flat().map((point) => [point]) };
}
