import type proj4 from "proj4";
import { quote, unsupported } from "../base/errors.js";
import { requireLibrary } from "../base/require-library.js";
import type { Ellipsoid } from "./datum-shift.js";
import { termsOf } from "./definition.js";
import { type Formulas, ownProjection } from "./own-projections.js";
import type { Point } from "./rect.js";
import { isTwoPoint } from "./restated.js";
import { isRotatedPole, rotatedPole } from "./rotated-pole.js";
import { isWorldProjection, worldProjection } from "./world-projections.js";

/** Undefined where the point has no place in the other system. */
export type Projector = (x: number, y: number) => Point | undefined;

/** Between a system's own coordinates and degrees from Greenwich on its own datum. */
export interface Projection {
  readonly toDegrees: Projector;
  readonly fromDegrees: Projector;
  readonly shape: Ellipsoid;
  /** In metres, or for a geographic system in degrees. */
  readonly unit: number;
  /** The prime meridian, in degrees from Greenwich. */
  readonly meridian: number;
  /** The Helmert terms that the PROJ string gives or implies. */
  readonly shift?: readonly number[];
}

type XY = { x: number; y: number };
/** What we use of a proj4 projection. Calling it directly skips the checks and copies of a converter. */
interface Proj extends Ellipsoid {
  readonly rf?: number;
  readonly to_meter?: number;
  readonly from_greenwich?: number;
  readonly datum_params?: readonly (string | number)[];
  forward(point: XY): XY | undefined;
  inverse(point: XY): XY | undefined;
}

const RADIANS = Math.PI / 180;
/** proj4 leaves these undefined, and some of its formulas then give NaN. */
const DEFAULTS = "+lat_0=0 +lon_0=0 +x_0=0 +y_0=0";
const METHOD_DEFAULTS: Readonly<Record<string, string>> = {
  cea: "+lat_ts=0",
  aea: "+lat_1=0",
  eqdc: "+lat_1=0",
  omerc: "+lonc=0 +alpha=0",
};

export function projectionOf(definition: string): Projection {
  const terms = termsOf(definition);
  if (terms.proj === "cea" && !terms.lat_ts && Number(terms.k_0 ?? terms.k ?? 1) !== 1)
    throw unsupported("+proj=cea with a scale factor is not supported; give its standard parallel as +lat_ts");
  let proj = load(definition.replace("+R_A", ""), terms.proj);
  const shape = { a: proj.a, es: proj.es };
  if ("R_A" in terms || terms.f === "0") {
    // On a sphere, of equal area or of the same equator. proj4 heeds neither.
    const es = "R_A" in terms ? shape.es : 0;
    const radius = shape.a * (1 - es * (1 / 6 + es * (17 / 360 + (es * 67) / 3024)));
    proj = load(`${definition.replace(/\+(R_A|(a|b|rf|ellps)=\S+)/g, "")} +a=${radius} +b=${radius}`, terms.proj);
  }
  // proj4 takes this one's ellipsoid from the flattening alone.
  if (terms.proj === "somerc" && !proj.rf)
    proj = load(`${definition} +a=${proj.a} +rf=${1 / (1 - Math.sqrt(1 - proj.es))}`, terms.proj);
  const meridian = (proj.from_greenwich ?? 0) / RADIANS;
  const shift = (terms.towgs84?.split(",") ?? proj.datum_params)?.map(Number);
  if (/^(longlat|latlong|lonlat)$/.test(terms.proj ?? "")) {
    const unit = Number(terms.to_degree ?? 1);
    return {
      shape,
      unit,
      meridian,
      shift,
      toDegrees: (x, y) => (Math.abs(y * unit) <= 90 + 1e-9 ? [x * unit + meridian, y * unit] : undefined),
      fromDegrees: (x, y) => (Math.abs(y) <= 90 + 1e-9 ? [(x - meridian) / unit, y / unit] : undefined),
    };
  }

  if (isRotatedPole(terms)) {
    const { rotate, unrotate } = rotatedPole(terms);
    return {
      shape,
      unit: shape.a * RADIANS,
      meridian,
      shift,
      toDegrees: (x, y) => (Math.abs(y) <= 90 + 1e-9 ? unrotate(x, y) : undefined),
      fromDegrees: rotate,
    };
  }

  const unit = proj.to_meter ?? 1;
  const { forward, inverse } = checked(
    ownProjection(terms, shape) ?? worldProjection(terms, shape.a) ?? formulasOf(proj, terms),
    terms,
  );
  const axes = terms.axis ?? "enu";
  const isSwapped = /^[ns]/.test(axes);
  const [east, north] = [axes.includes("w") ? -unit : unit, axes.includes("s") ? -unit : unit];
  return {
    shape,
    unit,
    meridian,
    shift,
    toDegrees(x, y) {
      const point = isSwapped ? inverse(y * east, x * north) : inverse(x * east, y * north);
      return point && [point[0] / RADIANS + meridian, point[1] / RADIANS];
    },
    fromDegrees(longitude, latitude) {
      const point = forward((longitude - meridian) * RADIANS, latitude * RADIANS);
      return point && (isSwapped ? [point[1] / north, point[0] / east] : [point[0] / east, point[1] / north]);
    },
  };
}

function load(definition: string, method: string | undefined): Proj {
  const grid = /\+nadgrids=(?!@null)(\S*)/.exec(definition)?.[1];
  if (grid !== undefined)
    throw unsupported(
      `the coordinate system needs the grid ${quote(grid)}; name its datum, and give that a DatumTransformation`,
    );
  // Of a projection that is our own, proj4 only reads the ellipsoid and the units.
  const isOwn = /^(lcca|gstmerc|webmerc|latlong|lonlat)$/.test(method ?? "") || isWorldProjection(method ?? "");
  const terms = termsOf(definition);
  const origin = lacksFalseOrigin(terms) ? "+x_0=0 +y_0=0" : "";
  const known = definition.replace(/\+proj=\w+/, isOwn ? "+proj=longlat" : method === "nsper" ? "+proj=tpers" : "$&");
  const library: typeof proj4 = requireLibrary("proj4");
  try {
    if (!method) throw new Error("no projection");
    const defaults = isTwoPoint(terms) ? "" : (METHOD_DEFAULTS[method] ?? "");
    return new library.Proj(`${DEFAULTS} ${defaults} ${known} ${origin}`) as unknown as Proj;
  } catch {
    throw unsupported(`the coordinate system ${quote(definition)} is not supported`);
  }
}

/** proj4 leaves it out of these projections, one way or both, so it is given none and we add it. */
function lacksFalseOrigin({ proj = "", lat_0 }: Record<string, string | undefined>): boolean {
  return /^(geos|nsper|sinu|eck6)$/.test(proj) || (proj === "stere" && !Number(lat_0));
}

function formulasOf(proj: Proj, terms: Record<string, string | undefined>): Formulas {
  const guarded =
    (direction: "forward" | "inverse"): Projector =>
    (x, y) => {
      try {
        const point = proj[direction]({ x, y });
        return point && Number.isFinite(point.x) && Number.isFinite(point.y) ? [point.x, point.y] : undefined;
      } catch {
        return undefined;
      }
    };
  const [forward, inverse] = [guarded("forward"), guarded("inverse")];
  const [x0, y0] = [Number(terms.x_0 ?? 0), Number(terms.y_0 ?? 0)];
  if (!lacksFalseOrigin(terms)) return { forward, inverse };
  return {
    forward(longitude, latitude) {
      const point = forward(longitude, latitude);
      return point && [point[0] + x0, point[1] + y0];
    },
    inverse: (x, y) => inverse(x - x0, y - y0),
  };
}

/** Outside their domain, projections return plausible numbers. Only a point that comes back is real. */
function checked({ forward, inverse }: Formulas, terms: Record<string, string | undefined>): Formulas {
  const [longitude0, x0, y0] = [Number(terms.lon_0 ?? 0) * RADIANS, Number(terms.x_0 ?? 0), Number(terms.y_0 ?? 0)];
  // Most imagery is in transverse Mercator, which is exact near its meridian, so there the way back is saved.
  const isTransverse = terms.proj === "tmerc";
  const turn = (angle: number): number => Math.abs(angle - 2 * Math.PI * Math.round(angle / (2 * Math.PI)));
  return {
    forward(longitude, latitude) {
      const point = Math.abs(latitude) <= Math.PI / 2 + 1e-11 ? forward(longitude, latitude) : undefined;
      if (!point || (isTransverse && turn(longitude - longitude0) < 0.5)) return point;
      const again = inverse(point[0], point[1]);
      const drift = again && Math.hypot(turn(again[0] - longitude) * Math.cos(latitude), again[1] - latitude);
      return drift !== undefined && drift < 2e-5 ? point : undefined;
    },
    inverse(x, y) {
      const point = inverse(x, y);
      if (!point || !(Math.abs(point[1]) <= Math.PI / 2 + 1e-11)) return undefined;
      if (isTransverse && Math.abs(x - x0) < 2e6 && Math.abs(y - y0) < 1e7) return point;
      const again = forward(point[0], point[1]);
      return again && Math.hypot(again[0] - x, again[1] - y) < 100 ? point : undefined;
    },
  };
}
