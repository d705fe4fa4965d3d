import { hasCode } from "../../base/errors.js";
import { crsOfText } from "../../formats/named-crs.js";
import { type Affine, isInvertible } from "../../geo/affine.js";
import { findCrsByCode } from "../../geo/crs.js";
import type { SceneGrid } from "../scenes/scene-item.js";
import { type Fields, fieldsOf, numberOf, numbersOf, textOf } from "./json.js";

/** From the projection extension of STAC 1.0 or 1.1. Undefined unless it tells all. */
export function gridOf(fields: Fields): SceneGrid | undefined {
  const [height, width] = numbersOf(fields["proj:shape"], 2) ?? [];
  const crs = crsOf(fields);
  if (!crs || ![width, height].every((side) => Number.isInteger(side) && side > 0 && side < 2 ** 31)) return undefined;
  const byRows = numbersOf(fields["proj:transform"], 6, 9);
  const box = numbersOf(fields["proj:bbox"], 4);
  const transform: Affine | undefined = byRows
    ? [byRows[2], byRows[0], byRows[1], byRows[5], byRows[3], byRows[4]]
    : box && [box[0], (box[2] - box[0]) / width, 0, box[3], 0, (box[1] - box[3]) / height];
  return transform && isInvertible(transform) ? { transform, width, height, crs } : undefined;
}

function crsOf(fields: Fields): string | undefined {
  const { authority, code } = fieldsOf(fieldsOf(fields["proj:projjson"]).id);
  const [epsg, number] = [fields["proj:epsg"], code].map(numberOf);
  const codes = [textOf(fields["proj:code"]), epsg && `EPSG:${epsg}`, number && `${textOf(authority)}:${number}`];
  const wkt = textOf(fields["proj:wkt2"]);
  try {
    for (const one of codes) {
      const known = one && findCrsByCode(one);
      if (known) return known.id;
    }
    return wkt && crsOfText(wkt);
  } catch (error) {
    if (hasCode(error, "bad-file", "unsupported")) return undefined;
    throw error;
  }
}
