import { badFile } from "../../base/errors.js";
import type { ControlPoint, Georeference } from "../../stages/georeference.js";
import { crsOfText } from "../named-crs.js";
import { byControlPoints, decimalOf, MOST_CONTROL_POINTS } from "./models.js";

/** What QGIS's georeferencer saves: `mapX,mapY,sourceX,sourceY,enable`, after the CRS and a heading. */
export function parseQgisPoints(text: string, name: string): Georeference {
  const lines = text.split("\n").filter((line) => /\w/.test(line) && !/^\s*"?(#|mapX)/i.test(line));
  const points = lines.slice(0, MOST_CONTROL_POINTS + 1).flatMap((line): ControlPoint[] => {
    // A spreadsheet that has decimal commas saves semicolons, and the first releases of QGIS wrote tabs.
    const separator = [";", "\t", ","].find((one) => line.includes(one)) ?? /\s+/;
    const [x, y, across, up, enable] = line.replaceAll('"', "").trim().split(separator, 5).map(decimalOf);
    return enable === 0 ? [] : [[across ?? Number.NaN, -up, x, y]];
  });
  if (points.length === 0) throw badFile(`its sidecar ${name} has no enabled control points`);
  return byControlPoints(points, crsOfText(/^#CRS:(.*)$/im.exec(text)?.[1] ?? ""), name);
}
