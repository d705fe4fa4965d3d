import { badFile, quote } from "../../base/errors.js";
import { type Affine, isInvertible } from "../../geo/affine.js";
import { EARTH_RADIUS, getCrs, WGS84 } from "../../geo/crs.js";
import { identify } from "../../geo/crs-table.js";
import type { Point } from "../../geo/rect.js";
import { type ByteSource, readUpTo } from "../../io/byte-source.js";
import type { Georeference } from "../../stages/georeference.js";
import { orProblem, withRpcs } from "../placing/models.js";
import { type Corner, parseAngle, parseCorner } from "./coordinates.js";
import { readRpcs } from "./rpcs.js";
import type { ImageSegment } from "./segment.js";

const RPF_COVERAGE_SECTION = 130;
const RADIANS = Math.PI / 180;
const WGS84_FLATTENING = 1 / 298.257223563;
/** A polar frame's corners reach well past the zone's own 80°. */
const POLAR_ZONE = 60;
/** Two corners that are each rounded to a thousandth of a degree. */
const CORNER_METRES = 120;

const utm = (zone: number): string => `EPSG:${(zone < 0 ? 32700 : 32600) + Math.abs(zone)}`;

export async function readPlace(segment: ImageSegment, file: ByteSource): Promise<Georeference> {
  const place = await readTransform(segment, file);
  return orProblem(place, () => {
    const found = withRpcs(place, readRpcs(segment.extensions));
    if (found.transform || found.model || !segment.corners) return found;
    throw badFile(
      `its corners (ICORDS ${segment.corners.system}, IGEOLO ${quote(segment.corners.text)}) give no place`,
    );
  });
}

/** From the most exact of the records that GDAL uses. Corners run clockwise from the first pixel. */
async function readTransform(segment: ImageSegment, file: ByteSource): Promise<Georeference> {
  const { width, height, extensions, corners } = segment;
  const geographic = (points: Point[] | undefined, inset: number): Georeference | undefined =>
    points?.every(([x, y]) => Math.abs(x) <= 360 && Math.abs(y) <= 90)
      ? (polarFrame(points, width, height) ?? placed(fitCorners(acrossDateLine(points), width, height, inset), WGS84))
      : undefined;
  const exact =
    placed(fromGeolob(extensions.get("GEOLOB")), WGS84) ??
    geographic(await rpfCorners(extensions.get("RPFIMG"), file), 0) ??
    geographic(blockCorners(extensions.get("BLOCKA"), height), 0.5);
  if (exact || !corners) return exact ?? {};

  const parsed = [0, 15, 30, 45].map((at) => parseCorner(corners.system, corners.text.slice(at, at + 15)));
  const [{ zone }] = parsed;
  if (!parsed.every((corner) => Math.abs(corner.zone) <= 60)) return {};
  const points = parsed.map((corner) => inZone(corner, zone));
  const geocentric = corners.system === "C" && geographic(points.map(toGeodetic), 0.5);
  if (geocentric) return { ...geocentric, placeCorrection: "geocentric-corners" };
  return (zone === 0 ? geographic(points, 0.5) : placed(fitCorners(points, width, height, 0.5), utm(zone))) ?? {};
}

function placed(transform: Affine | undefined, crs: string): Georeference | undefined {
  return transform && isInvertible(transform) ? { transform, crs } : undefined;
}

function toGeodetic([longitude, geocentric]: Point): Point {
  return [longitude, Math.atan(Math.tan(geocentric * RADIANS) / (1 - WGS84_FLATTENING) ** 2) / RADIANS];
}

/** The polar zones of CADRG and CIB are azimuthal equidistant on a sphere. There a frame's outer corners form a square. */
function polarFrame(corners: readonly Point[], width: number, height: number): Georeference | undefined {
  const pole = Math.sign(corners[0][1]);
  if (!corners.every(([, latitude]) => pole * latitude > POLAR_ZONE)) return undefined;
  const [a, b, c, d] = corners.map(([longitude, latitude]): Point => {
    const radius = (90 - pole * latitude) * RADIANS * EARTH_RADIUS;
    return [radius * Math.sin(longitude * RADIANS), -pole * radius * Math.cos(longitude * RADIANS)];
  });
  const miss = Math.max(...[a[0] - d[0], b[0] - c[0], a[1] - b[1], c[1] - d[1]].map(Math.abs));
  // A small image in degrees can be as square, on the meridian that runs down the projection.
  const isInDegrees = corners[0][1] === corners[1][1] && corners[0][0] === corners[3][0];
  if (isInDegrees || miss > Math.min(CORNER_METRES, (b[0] - a[0]) / 500) || a[1] <= d[1]) return undefined;
  return {
    transform: fitCorners([a, b, c, d], width, height, 0),
    crs: identify(`+proj=aeqd +lat_0=${90 * pole} +a=${EARTH_RADIUS} +b=${EARTH_RADIUS}`),
    placeCorrection: "polar-frame",
  };
}

/** The least-squares fit to four corners that lie `inset` pixels inside the image's own. */
function fitCorners([a, b, c, d]: readonly Point[], width: number, height: number, inset: number): Affine {
  const axis = (n: number): [number, number, number] => {
    const across = (b[n] - a[n] + (c[n] - d[n])) / 2 / (width - 2 * inset);
    const down = (d[n] - a[n] + (c[n] - b[n])) / 2 / (height - 2 * inset);
    return [(a[n] + b[n] + c[n] + d[n]) / 4 - (across * width + down * height) / 2, across, down];
  };
  return [...axis(0), ...axis(1)];
}

/** An image of most of the world is not taken to cross the date line. */
function acrossDateLine(points: readonly Point[]): Point[] {
  const [[left, top], [right], , [, bottom]] = points;
  const isNorthUp = top > bottom;
  const span = Math.max(...points.map(([x]) => x)) - Math.min(...points.map(([x]) => x));
  const crosses = span > 180 && !(isNorthUp && right - left > 180 && points[3][0] < 0 && points[2][0] > 0);
  return points.map(([x, y]) => [crosses && x < 0 ? x + 360 : x, y]);
}

function inZone({ point, zone }: Corner, wanted: number): Point {
  if (zone === wanted) return point;
  const onEarth = getCrs(utm(zone)).toWgs84(...point);
  return (onEarth && getCrs(utm(wanted)).fromWgs84(...onEarth)) ?? [Number.NaN, Number.NaN];
}

/** Pixels in 360 degrees across and down, and then the origin. */
function fromGeolob(record: Buffer | undefined): Affine | undefined {
  if (!record || record.length < 48) return undefined;
  const field = (start: number, end: number): number => Number(record.toString("latin1", start, end));
  return [field(18, 33), 360 / field(0, 9), 0, field(33, 48), 0, -360 / field(9, 18)];
}

/** BLOCKA gives the corners more finely than IGEOLO can, starting from the first row's last pixel. */
function blockCorners(record: Buffer | undefined, height: number): Point[] | undefined {
  const text = record?.toString("latin1");
  if (!text || text.length < 118 || Number(text.slice(7, 12)) !== height) return undefined;
  return [97, 34, 55, 76].map((at) => [parseAngle(text.slice(at + 10, at + 21)), parseAngle(text.slice(at, at + 10))]);
}

/** The outer corners of a CADRG or CIB frame. The record lists where in the file each of the frame's sections lies. */
async function rpfCorners(record: Buffer | undefined, file: ByteSource): Promise<Point[] | undefined> {
  if (!record || record.length < 14) return undefined;
  const first = record.readUInt32BE(2);
  const end = Math.min(record.length, first + 10 * record.readUInt16BE(6));
  for (let at = first; at + 10 <= end; at += 10) {
    if (record.readUInt16BE(at) !== RPF_COVERAGE_SECTION) continue;
    const section = await readUpTo(file, record.readUInt32BE(at + 6), 64);
    if (section.length === 64)
      return [0, 32, 48, 16].map((corner) => [section.readDoubleBE(corner + 8), section.readDoubleBE(corner)]);
  }
  return undefined;
}
