import { LRUCache } from "lru-cache";
import { badFile } from "../../base/errors.js";
import { checkExtent } from "../../formats/plausible-place.js";
import { isInvertible } from "../../geo/affine.js";
import { getCrs } from "../../geo/crs.js";
import type { Point } from "../../geo/rect.js";
import type { Georeference } from "../../stages/georeference.js";
import { affinePlacement, type Placement } from "../../stages/placement.js";
import { controlPointPlacement } from "../../stages/placing/control-points.js";
import { rpcPlacement } from "../../stages/placing/rpc-placement.js";
import type { ImagerySettings } from "../imagery-settings.js";
import type { Header } from "./header.js";

export type PlacingRules = Pick<ImagerySettings, "controlPointFit"> &
  Partial<Pick<ImagerySettings, "terrain" | "rpcHeight">>;
export const NO_CRS = "it names no coordinate system; give it a .prj file, or the catalog a DefaultCrs";

interface Placeable extends Pick<Georeference, "transform" | "model"> {
  readonly digest: string;
  readonly header: Pick<Header, "width" | "height" | "crs">;
}

export const DEFAULT_PLACING: PlacingRules = { controlPointFit: "auto" };

/** Every draw asks for its files' placements, and a fit can take as long as the draw. */
const fitted = new LRUCache<string, Placement>({ max: 4096 });

/** As in `gdalwarp`, a file that has both lies by its transform, unless heights are given for its RPCs. */
export function usesModel({ transform, model }: Placeable, { terrain, rpcHeight }: PlacingRules): boolean {
  if (model?.rpcs) return !transform || !!terrain || rpcHeight !== undefined;
  return !transform && !!model?.points;
}

/** In the item's CRS. Throws with the cause if it has none. */
export function findPlacement(item: Placeable, rules: PlacingRules): Placement {
  const { transform, model, header } = item;
  if (!usesModel(item, rules)) {
    if (!transform) throw badFile(model?.problem ?? "it has no georeferencing");
    if (!isInvertible(transform)) throw badFile("its georeferencing gives its pixels no size");
    return affinePlacement(transform, { minX: 0, minY: 0, maxX: header.width, maxY: header.height });
  }

  if (!header.crs) throw badFile(NO_CRS);
  const crs = getCrs(header.crs);
  const { controlPointFit, terrain, rpcHeight } = rules;
  const key = `${item.digest} ${crs.definition} ${controlPointFit} ${!!terrain} ${rpcHeight}`;
  let placement = fitted.get(key);
  if (!placement) {
    const size: Point = [header.width, header.height];
    placement = model?.rpcs
      ? rpcPlacement(model.rpcs, size, crs, { constant: rpcHeight, followsTerrain: !!terrain })
      : controlPointPlacement(model?.points ?? [], size, crs, controlPointFit);
    checkExtent(placement.grid, placement.footprint, crs.metresPerUnit);
    fitted.set(key, placement);
  }
  return placement;
}
