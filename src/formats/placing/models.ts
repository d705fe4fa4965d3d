import { badFile, hasCode } from "../../base/errors.js";
import { parseDecimal } from "../../base/text.js";
import { WGS84 } from "../../geo/crs.js";
import { RPC_LENGTH } from "../../geo/rpc.js";
import type { ControlPoint, Georeference } from "../../stages/georeference.js";

export const MOST_CONTROL_POINTS = 10_000;

/** With a decimal point or comma. NaN for anything else. */
export function decimalOf(word: string | undefined): number {
  return parseDecimal((word ?? "").trim().slice(0, 64).replace(",", "."));
}

/** `source` says where they are, for messages. */
export function byControlPoints(
  points: readonly ControlPoint[],
  crs: string | undefined,
  source: string,
): Georeference {
  if (points.length > MOST_CONTROL_POINTS)
    throw badFile(`${source} has more than ${MOST_CONTROL_POINTS} control points`);
  const bad = points.findIndex((point) => !point.every(Number.isFinite));
  if (bad >= 0) throw badFile(`control point ${bad + 1} in ${source} is not four numbers`);
  return { crs, model: { points }, placeCorrection: "control-points" };
}

export function checkedRpcs(rpcs: readonly number[], source: string): readonly number[] {
  if (rpcs.length !== RPC_LENGTH || !rpcs.every(Number.isFinite))
    throw badFile(`the RPCs in ${source} are not ${RPC_LENGTH} numbers`);
  if (rpcs.slice(5, 10).includes(0)) throw badFile(`the RPCs in ${source} have a scale of 0`);
  if (Math.abs(rpcs[2]) > 90 || Math.abs(rpcs[3]) > 360) throw badFile(`the RPCs in ${source} are not on the Earth`);
  return rpcs;
}

/** A transform stays beside the RPCs, for the catalog to choose. A raw scene's corner points are cruder, and go. */
export function withRpcs(place: Georeference, rpcs: readonly number[] | undefined): Georeference {
  if (!rpcs) return place;
  return place.transform
    ? { ...place, model: { ...place.model, rpcs } }
    : {
        crs: WGS84,
        model: { rpcs, fallbackCrs: place.model?.rpcs ? place.model.fallbackCrs : place.crs },
        placeCorrection: "rpcs",
      };
}

/** Damaged control points or RPCs keep a file off the map, if nothing else places it, and leave its pixels readable. */
export async function orProblem(
  place: Georeference,
  improve: () => Georeference | Promise<Georeference>,
): Promise<Georeference> {
  try {
    return await improve();
  } catch (error) {
    if (!hasCode(error, "bad-file", "unsupported")) throw error;
    return place.transform ? place : { ...place, model: { problem: error.message } };
  }
}
