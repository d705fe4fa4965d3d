import type { Ellipsoid } from "./datum-shift.js";
import type { Point } from "./rect.js";

/** Between radians and metres. */
export interface Formulas {
  forward(longitude: number, latitude: number): Point | undefined;
  inverse(x: number, y: number): Point | undefined;
}

/** From the longitude east of the origin, and the latitude, to metres from the origin. */
type Forward = (east: number, latitude: number) => Point;

const RADIANS = Math.PI / 180;

/** The projections that proj4 lacks, after EPSG's Guidance Note 7-2. Undefined for any other. */
export function ownProjection(terms: Record<string, string | undefined>, shape: Ellipsoid): Formulas | undefined {
  const [longitude0, latitude0] = [Number(terms.lon_0 ?? 0) * RADIANS, Number(terms.lat_0 ?? 0) * RADIANS];
  const [x0, y0] = [Number(terms.x_0 ?? 0), Number(terms.y_0 ?? 0)];
  const { a, es } = shape;
  const normal = (latitude: number): number => a / Math.sqrt(1 - es * Math.sin(latitude) ** 2);
  const meridional = (latitude: number): number => (normal(latitude) ** 3 * (1 - es)) / (a * a);
  const arc = (latitude: number): number => meridianArc(latitude, shape) - meridianArc(latitude0, shape);

  const guam: Forward = (east, latitude) => {
    const x = normal(latitude) * east * Math.cos(latitude);
    return [x, arc(latitude) + (x * x * Math.tan(latitude)) / (2 * normal(latitude))];
  };
  const nearConformal: Forward = (east, latitude) => {
    const scale = Number(terms.k_0 ?? 1);
    const northward = scale * (arc(latitude) + arc(latitude) ** 3 / (6 * meridional(latitude0) * normal(latitude0)));
    const radius0 = (scale * normal(latitude0)) / Math.tan(latitude0);
    const angle = east * Math.sin(latitude0);
    return [(radius0 - northward) * Math.sin(angle), radius0 - (radius0 - northward) * Math.cos(angle)];
  };
  const hyperbolicCassini: Forward = (east, latitude) => {
    const [along, t, n] = [east * Math.cos(latitude), Math.tan(latitude) ** 2, normal(latitude)];
    const c = (es * Math.cos(latitude) ** 2) / (1 - es);
    const y = arc(latitude) + n * Math.tan(latitude) * (along ** 2 / 2 + ((5 - t + 6 * c) * along ** 4) / 24);
    const x = n * (along - (t * along ** 3) / 6 - ((8 - t + 8 * c) * t * along ** 5) / 120);
    return [x, y - y ** 3 / (6 * meridional(latitude) * n)];
  };
  // Transverse Mercator on Gauss's conformal sphere.
  const isometric = (latitude: number): number =>
    Math.asinh(Math.tan(latitude)) - Math.sqrt(es) * Math.atanh(Math.sqrt(es) * Math.sin(latitude));
  const gaussSchreiber: Forward = (east, latitude) => {
    const n = Math.sqrt(1 + (es * Math.cos(latitude0) ** 4) / (1 - es));
    const origin = Math.asin(Math.sin(latitude0) / n);
    const radius = Number(terms.k_0 ?? terms.k ?? 1) * Math.sqrt(normal(latitude0) * meridional(latitude0));
    const north = Math.asinh(Math.tan(origin)) + n * (isometric(latitude) - isometric(latitude0));
    return [
      radius * Math.atanh(Math.sin(n * east) / Math.cosh(north)),
      radius * (Math.atan2(Math.sinh(north), Math.cos(n * east)) - origin),
    ];
  };
  const webMercator: Forward = (east, latitude) => [a * east, a * Math.asinh(Math.tan(latitude))];
  // On the sphere, as GDAL wrote the files that there are. proj4 has the ellipsoid's formulas.
  const parallel = a * Math.cos(Number(terms.lat_ts ?? 0) * RADIANS);
  const equirectangular: Forward = (east, latitude) => [parallel * east, a * (latitude - latitude0)];

  const project =
    "guam" in terms
      ? guam
      : "hyperbolic" in terms
        ? hyperbolicCassini
        : { lcca: nearConformal, gstmerc: gaussSchreiber, webmerc: webMercator, eqc: equirectangular }[
            terms.proj as string
          ];
  if (typeof project !== "function") return undefined;
  return {
    forward(longitude, latitude) {
      const east = longitude - longitude0;
      const [x, y] = project(east - 2 * Math.PI * Math.round(east / (2 * Math.PI)), latitude);
      return [x0 + x, y0 + y];
    },
    inverse(x, y) {
      if (project === webMercator) return [longitude0 + (x - x0) / a, Math.atan(Math.sinh((y - y0) / a))];
      if (project === equirectangular) return [longitude0 + (x - x0) / parallel, latitude0 + (y - y0) / a];
      // These are local systems, so their axes are near enough to east and north for each miss to be the next step.
      let [east, latitude] = [0, latitude0];
      for (let round = 0; round < 30; round++) {
        const [u, v] = project(east, latitude);
        const [missX, missY] = [x - x0 - u, y - y0 - v];
        if (Math.hypot(missX, missY) < 1e-5) return [longitude0 + east, latitude];
        east += missX / (normal(latitude) * Math.cos(latitude));
        latitude += missY / meridional(latitude);
      }
      return undefined;
    },
  };
}

function meridianArc(latitude: number, { a, es }: Ellipsoid): number {
  const [e4, e6] = [es ** 2, es ** 3];
  return (
    a *
    ((1 - es / 4 - (3 * e4) / 64 - (5 * e6) / 256) * latitude -
      ((3 * es) / 8 + (3 * e4) / 32 + (45 * e6) / 1024) * Math.sin(2 * latitude) +
      ((15 * e4) / 256 + (45 * e6) / 1024) * Math.sin(4 * latitude) -
      ((35 * e6) / 3072) * Math.sin(6 * latitude))
  );
}
