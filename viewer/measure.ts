import type { Coordinate } from "ol/coordinate.js";
import type OlMap from "ol/Map.js";
import { byId, make, showCard } from "./dom.js";
import { densified, movedAll, WGS84 } from "./projections.js";
import { type Pen, Sketch } from "./sketch.js";

/** Of WGS 84: its equator's radius, and its eccentricity. */
const [RADIUS, ECCENTRICITY] = [6378137, 0.0818191908426215];
const RADIANS = Math.PI / 180;
const SIDE_STEPS = 32;

/** Lengths and areas on the ellipsoid, of shapes as they are drawn. */
export function offerMeasuring(map: OlMap, pen: Pen): void {
  const sketch = new Sketch(map);
  for (const shape of ["line", "polygon"] as const) {
    byId(`measure-${shape}`).onclick = () =>
      pen.draw(shape, (points) => {
        const path = movedAll(densified(points, SIDE_STEPS), map.getView().getProjection(), WGS84);
        const length = inUnits(lengthOf(path), [
          [1, "m"],
          [1e3, "km"],
        ]);
        const area = inUnits(areaOf(path), [
          [1, "m²"],
          [1e4, "ha"],
          [1e6, "km²"],
        ]);
        sketch.show([path]);
        byId("measure-content").replaceChildren(
          ...(shape === "line" ? [length] : [area, make("small", {}, `${length} around`)]),
        );
        showCard("measure");
      });
  }
  byId("measure").addEventListener("close", () => sketch.show([]));
}

function inUnits(value: number, units: readonly (readonly [size: number, name: string])[]): string {
  const [size, name] = units.findLast(([least]) => value >= least) ?? units[0];
  return `${(value / size).toLocaleString("en", { maximumSignificantDigits: 4 })} ${name}`;
}

/** Sums something over short steps, given each one's latitudes and its change of longitude, in radians. */
function alongPath(path: readonly Coordinate[], term: (from: number, to: number, east: number) => number): number {
  return path.slice(1).reduce((sum, [lon, lat], i) => {
    const east = lon - path[i][0];
    return sum + term(path[i][1] * RADIANS, lat * RADIANS, (east - 360 * Math.round(east / 360)) * RADIANS);
  }, 0);
}

function lengthOf(path: readonly Coordinate[]): number {
  return alongPath(path, (from, to, east) => {
    const middle = (from + to) / 2;
    const squash = 1 - (ECCENTRICITY * Math.sin(middle)) ** 2;
    return (
      (RADIUS / Math.sqrt(squash)) *
      Math.hypot(((1 - ECCENTRICITY ** 2) / squash) * (to - from), Math.cos(middle) * east)
    );
  });
}

/** Counted from the nearer pole, so a ring around that is right too. */
function areaOf(ring: readonly Coordinate[]): number {
  const fromEquator = (latitude: number): number => {
    const sine = ECCENTRICITY * Math.sin(latitude);
    return (RADIUS ** 2 * (1 - ECCENTRICITY ** 2) * (sine / (1 - sine ** 2) + Math.atanh(sine))) / (2 * ECCENTRICITY);
  };
  const pole = fromEquator((ring[0][1] < 0 ? -90 : 90) * RADIANS);
  return Math.abs(alongPath(ring, (from, to, east) => east * (pole - (fromEquator(from) + fromEquator(to)) / 2)));
}
