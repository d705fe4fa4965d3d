import { badFile } from "../../base/errors.js";
import { parseDecimal } from "../../base/text.js";
import { apply, invert } from "../../geo/affine.js";
import { findCrs } from "../../geo/crs.js";
import { fitAffine } from "../../geo/fit/polynomial.js";
import { projectionOf } from "../../geo/projection.js";
import type { Point } from "../../geo/rect.js";
import type { ControlPoint, Georeference } from "../../stages/georeference.js";
import { crsOrName } from "../named-crs.js";
import { crsOfCoordSys } from "./mapinfo-coordsys.js";
import { byControlPoints } from "./models.js";

/** As in GDAL, points that miss an affine transform by less are that transform. */
const AFFINE_PIXELS = 0.25;
const PAIR = String.raw`\(([^(),\n]{0,64}),([^()\n]{0,64})\)`;
const POINT = new RegExp(String.raw`^[ \t]*${PAIR}[ \t]*${PAIR}`, "gm");

/** Undefined for a table that is not a raster's, such as a vector layer of the same name. */
export function parseMapInfoTab(text: string, name: string): Georeference | undefined {
  if (!/^[ \t]*type[ \t]+"?raster/im.test(text)) return undefined;
  const clause = /^[ \t]*coordsys[ \t](.{0,1000})/im.exec(text)?.[1];
  const crs = clause && crsOrName("MapInfo", () => crsOfCoordSys(clause));
  // The points of a projected map may be given in degrees.
  const system = crs && /^[ \t]*units[ \t]+"?degree/im.test(text) ? findCrs(crs) : undefined;
  const project = system && !system.geographic ? projectionOf(system.definition) : undefined;
  const points = Array.from(text.matchAll(POINT), (match): ControlPoint => {
    const [x, y, column, row] = match.slice(1).map(parseDecimal);
    const place = project ? (project.fromDegrees(x + project.meridian, y) ?? [Number.NaN, Number.NaN]) : [x, y];
    return [column, row, place[0], place[1]];
  });
  if (points.length === 0) throw badFile(`its sidecar ${name} has no control points`);
  const found = byControlPoints(points, crs || undefined, name);
  const [pixels, places] = [0, 2].map((at) => points.map((point): Point => [point[at], point[at + 1]]));
  const transform = fitAffine(pixels, places);
  const isAffine =
    transform &&
    places.every((place, i) =>
      apply(invert(transform), ...place).every((at, axis) => Math.abs(at - pixels[i][axis]) <= AFFINE_PIXELS),
    );
  return isAffine ? { transform, crs: found.crs, placeCorrection: "mapinfo-tab" } : found;
}
