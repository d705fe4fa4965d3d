import { getCrs } from "../../geo/crs.js";
import { missingGridWarning } from "../../geo/datum-accuracy.js";
import { centreOf } from "../../geo/rect.js";
import { type Item, placementOf, type Skipped } from "../index/item.js";
import type { PlacingRules } from "../index/placing.js";

/** The placed files whose datum needs a grid that the config does not give. */
export function roughlyPlaced(items: readonly Item[], rules: PlacingRules): Skipped[] {
  return items.flatMap((item) => {
    const crs = getCrs(item.header.crs as string);
    const box = crs.transformation ? placementOf(item, rules)?.footprint : undefined;
    const middle = box && crs.toWgs84(...centreOf(box));
    const reason = middle && missingGridWarning(crs, middle);
    return reason ? [{ path: item.path, reason }] : [];
  });
}
