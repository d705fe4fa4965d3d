import { unsupported } from "../base/errors.js";
import { plainName } from "./crs-table.js";
import type { Point } from "./rect.js";

const RADIANS = Math.PI / 180;

export function isRotatedPole(terms: Record<string, string | undefined>): boolean {
  return terms.proj === "ob_tran" && /^(longlat|latlong|lonlat|latlon)$/.test(terms.o_proj ?? "") && "o_lat_p" in terms;
}

/** Between true degrees and those of a weather model's rotated grid. */
export function rotatedPole(
  terms: Record<string, string | undefined>,
): Record<"rotate" | "unrotate", (longitude: number, latitude: number) => Point> {
  const [latitudeP, longitudeP, longitude0] = [terms.o_lat_p, terms.o_lon_p, terms.lon_0].map((one) =>
    Number(one ?? 0),
  );
  const [sine, cosine] = [Math.sin(latitudeP * RADIANS), Math.cos(latitudeP * RADIANS)];
  const tilted = (east: number, latitude: number, way: 1 | -1, origin: number): Point => {
    const across = Math.cos(latitude * RADIANS);
    const [x, y, z] = [
      across * Math.cos(east * RADIANS),
      across * Math.sin(east * RADIANS),
      Math.sin(latitude * RADIANS),
    ];
    const [u, w] = [sine * x + way * cosine * z, sine * z - way * cosine * x];
    const longitude = Math.atan2(y, u) / RADIANS + origin;
    return [longitude - 360 * Math.round(longitude / 360), Math.atan2(w, Math.hypot(u, y)) / RADIANS];
  };
  return {
    rotate: (longitude, latitude) => tilted(longitude - longitude0, latitude, 1, longitudeP),
    unrotate: (longitude, latitude) => tilted(longitude - longitudeP, latitude, -1, longitude0),
  };
}

/** From the three conventions that WKT has for it. `degrees` gives the first parameter whose `plainName` starts so. */
export function rotatedPoleText(method: string, degrees: (name: string) => number): string {
  const conventions: Readonly<Record<string, () => number[]>> = {
    projobtranoprojlonglat: () => [degrees("olatp"), degrees("olonp"), degrees("lon0")],
    polerotationgribconvention: () => [-degrees("latitudeof"), -degrees("axisrotation"), degrees("longitudeof")],
    polerotationnetcdfcfconvention: () => [
      degrees("gridnorthpolelatitude"),
      degrees("northpolegridlongitude"),
      180 + degrees("gridnorthpolelongitude"),
    ],
  };
  const name = plainName(method).replace(/(latlong?|lonlat)$/, "longlat");
  const terms = Object.hasOwn(conventions, name) ? conventions[name]() : undefined;
  if (!terms) throw unsupported(`a system derived by "${method.slice(0, 60)}" is not supported`);
  if (!terms.every(Number.isFinite)) throw unsupported("a parameter of its rotated pole is not a number");
  return `+proj=ob_tran +o_proj=longlat +o_lat_p=${terms[0]} +o_lon_p=${terms[1]} +lon_0=${terms[2]}`;
}
