import type { Formulas } from "./own-projections.js";
import type { Point } from "./rect.js";

/** On a sphere of radius 1, from the longitude east of the central meridian, and the latitude. */
type Forward = (east: number, latitude: number) => Point;
/** A lobe of an interrupted map, in degrees: its western edge, and its central meridian. */
type Lobe = readonly [west: number, middle: number];

const { PI, SQRT2, sin, cos, abs } = Math;
const RADIANS = PI / 180;
/** Where the sinusoidal and Mollweide's projection have parallels of one length. */
const GOODE_LATITUDE = (40 + 44 / 60 + 11.8 / 3600) * RADIANS;

/** Where a function that rises from -π/2 to π/2 has this value. Newton's method stalls at the poles, where it is flat. */
function solve(rising: (angle: number) => number, value: number): number {
  let angle = 0;
  for (let step = PI / 4; step > 1e-13; step /= 2) angle += rising(angle) < value ? step : -step;
  return angle;
}

const mollweide: Forward = (east, latitude) => {
  const angle = solve((t) => 2 * t + sin(2 * t), PI * sin(latitude));
  return [((2 * SQRT2) / PI) * east * cos(angle), SQRT2 * sin(angle)];
};
const GOODE_OFFSET = mollweide(0, GOODE_LATITUDE)[1] - GOODE_LATITUDE;

/** PROJ rounds it for the map that has no interruptions. */
const ROUNDED_OFFSET = 0.0528;

function goode(east: number, latitude: number, offset = GOODE_OFFSET): Point {
  if (abs(latitude) <= GOODE_LATITUDE) return [east * cos(latitude), latitude];
  const [x, y] = mollweide(east, latitude);
  return [x, y - Math.sign(latitude) * offset];
}

function goodeLatitude(y: number, offset = GOODE_OFFSET): number {
  if (abs(y) <= GOODE_LATITUDE) return y;
  const angle = Math.asin((y + Math.sign(y) * offset) / SQRT2);
  return Math.asin((2 * angle + sin(2 * angle)) / PI);
}

const eckertIV: Forward = (east, latitude) => {
  const angle = solve((t) => t + sin(t) * (cos(t) + 2), (2 + PI / 2) * sin(latitude));
  return [(2 * east * (1 + cos(angle))) / Math.sqrt(PI * (4 + PI)), 2 * Math.sqrt(PI / (4 + PI)) * sin(angle)];
};

function eckertIVLatitude(y: number): number {
  const angle = Math.asin(y / 2 / Math.sqrt(PI / (4 + PI)));
  return Math.asin((angle + sin(angle) * (cos(angle) + 2)) / (2 + PI / 2));
}

const naturalEarth: Forward = (east, p) => [
  east * (0.8707 - 0.131979 * p ** 2 - 0.013791 * p ** 4 + 0.003971 * p ** 10 - 0.001529 * p ** 12),
  p * (1.007226 + 0.015085 * p ** 2 - 0.044475 * p ** 6 + 0.028874 * p ** 8 - 0.005916 * p ** 10),
];

const aitoff: Forward = (east, latitude) => {
  const [x, y] = [cos(latitude) * sin(east / 2), sin(latitude)];
  const sine = Math.hypot(x, y);
  const stretch = sine ? Math.atan2(sine, cos(latitude) * cos(east / 2)) / sine : 1;
  return [2 * x * stretch, y * stretch];
};

const hammer: Forward = (east, latitude) => {
  const scale = SQRT2 / Math.sqrt(1 + cos(latitude) * cos(east / 2));
  return [2 * scale * cos(latitude) * sin(east / 2), scale * sin(latitude)];
};

/** Its parallels are straight, and evenly divided. */
function pseudocylindrical(forward: Forward, latitudeAt: (y: number) => number): Formulas {
  return { forward, inverse: (x, y) => [x / forward(1, latitudeAt(y))[0], latitudeAt(y)] };
}

function interrupted(north: readonly Lobe[], south: readonly Lobe[]): Formulas {
  // On the equator x is the longitude, so either finds the lobe.
  const middleAt = (x: number, y: number): number => {
    const lobes = y >= 0 ? north : south;
    return (lobes.findLast(([west]) => x > west * RADIANS) ?? lobes[0])[1] * RADIANS;
  };
  return {
    forward(east, latitude) {
      const middle = middleAt(east, latitude);
      const [x, y] = goode(east - middle, latitude);
      return [middle + x, y];
    },
    inverse(x, y) {
      const [middle, latitude] = [middleAt(x, y), goodeLatitude(y)];
      return [middle + (x - middle) / goode(1, latitude)[0], latitude];
    },
  };
}

/** Inverted by Newton's method. */
function lenticular(forward: Forward): Formulas {
  const step = 1e-7;
  const within = (value: number, most: number): number => Math.max(-most, Math.min(most, value));
  return {
    forward,
    inverse(x, y) {
      let [east, latitude] = [within(x, PI), within(y, 1.4)];
      for (let round = 0; round < 30; round++) {
        const [u, v] = forward(east, latitude);
        if (Math.hypot(x - u, y - v) < 1e-11) return [east, latitude];
        const [[a, c], [b, d]] = [forward(east + step, latitude), forward(east, latitude + step)].map((near) => [
          (near[0] - u) / step,
          (near[1] - v) / step,
        ]);
        east = within(east + (d * (x - u) - b * (y - v)) / (a * d - b * c), PI);
        latitude = within(latitude + (a * (y - v) - c * (x - u)) / (a * d - b * c), PI / 2 - 1e-6);
      }
      return undefined;
    },
  };
}

function winkelTripel(parallel: number): Formulas {
  return lenticular((east, latitude) => {
    const [x, y] = aitoff(east, latitude);
    return [(x + east * parallel) / 2, (y + latitude) / 2];
  });
}

const GALL_HEIGHT = 1 + SQRT2 / 2;
const ON_UNIT_SPHERE: Readonly<Record<string, (latitude1: string | undefined) => Formulas>> = {
  goode: () =>
    pseudocylindrical(
      (east, latitude) => goode(east, latitude, ROUNDED_OFFSET),
      (y) => goodeLatitude(y, ROUNDED_OFFSET),
    ),
  // biome-ignore format: a lobe reads best as a pair.
  igh: () => interrupted([[-180, -100], [-40, 30]], [[-180, -160], [-100, -60], [-20, 20], [80, 140]]),
  // biome-ignore format: a lobe reads best as a pair.
  igh_o: () => interrupted([[-180, -140], [-90, -10], [60, 130]], [[-180, -110], [-60, 20], [90, 150]]),
  eck4: () => pseudocylindrical(eckertIV, eckertIVLatitude),
  natearth: () => pseudocylindrical(naturalEarth, (y) => solve((latitude) => naturalEarth(0, latitude)[1], y)),
  gall: () =>
    pseudocylindrical(
      (east, latitude) => [east / SQRT2, GALL_HEIGHT * Math.tan(latitude / 2)],
      (y) => 2 * Math.atan(y / GALL_HEIGHT),
    ),
  aitoff: () => lenticular(aitoff),
  hammer: () => lenticular(hammer),
  wintri: (latitude1) => winkelTripel(cos(Number(latitude1 ?? 0) * RADIANS)),
};

export const isWorldProjection = (method: string): boolean => Object.hasOwn(ON_UNIT_SPHERE, method);

/** The world maps that proj4 lacks. As in PROJ, they are on the sphere that has the ellipsoid's equator. */
export function worldProjection(terms: Record<string, string | undefined>, radius: number): Formulas | undefined {
  if (!isWorldProjection(terms.proj ?? "")) return undefined;
  const { forward, inverse } = ON_UNIT_SPHERE[terms.proj as string](terms.lat_1);
  const [longitude0, x0, y0] = [Number(terms.lon_0 ?? 0) * RADIANS, Number(terms.x_0 ?? 0), Number(terms.y_0 ?? 0)];
  return {
    forward(longitude, latitude) {
      const east = longitude - longitude0;
      const point = forward(abs(east) > PI + 1e-12 ? east - 2 * PI * Math.round(east / (2 * PI)) : east, latitude);
      return point && [x0 + radius * point[0], y0 + radius * point[1]];
    },
    inverse(x, y) {
      const point = inverse((x - x0) / radius, (y - y0) / radius);
      if (!point || !(abs(point[0]) <= PI + 1e-9)) return undefined;
      const longitude = longitude0 + point[0];
      return [abs(longitude) > PI + 1e-9 ? longitude - 2 * PI * Math.sign(longitude) : longitude, point[1]];
    },
  };
}
