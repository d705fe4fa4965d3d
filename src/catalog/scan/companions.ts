import { posix } from "node:path";
import Flatbush from "flatbush";
import { stepSizes } from "../../geo/affine.js";
import type { Box } from "../../geo/rect.js";
import { isFloat } from "../../raster/sample-types.js";
import type { ImagerySettings } from "../imagery-settings.js";
import { type Item, placementOf } from "../index/item.js";
import { dateFinder } from "../index/patterns.js";

type Role = "quality mask" | "thumbnail" | "surface model";

const word = (words: string): RegExp => new RegExp(`(^|[^a-z])(${words})([^a-z]|$)`, "i");
/** The words that Landsat, Sentinel, Planet, Maxar and the drone programs use. */
const MASK = word("qa|bqa|pixelqa|radsat|udm2?|fmask|scl|msk|cldprb|snwprb|(cloud|data|water)?_?masks?|quality");
const THUMBNAIL = word("thumb|thumbnail|browse|preview|quicklook|pvi");
const MODEL = word("dsm|dtm|dem|chm");
/** The share of the scene that a companion overlaps. A small file on a wide base map is there on purpose. */
const LEAST_OVERLAP = 0.5;

interface Sheet {
  readonly item: Item;
  readonly box: Box;
}

/**
 * The files that are delivered with a scene and would cover it, or show round it. Gives the reason to leave each off
 * the map, by its path. A name alone proves nothing: there must be a scene of another kind on the same ground.
 */
export function companionsAmong(items: readonly Item[], catalog: ImagerySettings): Map<string, string> {
  const reasons = new Map<string, string>();
  // A catalog that paints heights is there for its models.
  const showsModels = catalog.styles.some(({ type }) => type !== "bands");
  const roles = items.map((item) => roleOf(item, showsModels));
  if (!roles.some(Boolean)) return reasons;
  const scenes = items.filter((_, i) => !roles[i]).flatMap(sheetOf);
  if (scenes.length === 0) return reasons;
  const tree = new Flatbush(scenes.length);
  for (const { box } of scenes) tree.add(box.minX, box.minY, box.maxX, box.maxY);
  tree.finish();
  const dateOf = dateFinder(catalog.dateFromPath);
  for (const [i, role] of roles.entries()) {
    for (const { item, box } of role ? sheetOf(items[i]) : []) {
      const found = tree.search(box.minX, box.minY, box.maxX, box.maxY, (n) => {
        const scene = scenes[n];
        const isBeside = overlapOf(box, scene.box) >= LEAST_OVERLAP && dateOf(item.path) === dateOf(scene.item.path);
        return isBeside && belongsTo(item, role as Role, scene.item) && wouldShow(item, scene.item);
      });
      if (found.length > 0)
        reasons.set(
          item.path,
          `it is taken for a ${role} of ${scenes[found.reduce((a, b) => Math.max(a, b))].item.path}`,
        );
    }
  }
  return reasons;
}

function roleOf({ path, header }: Item, showsModels: boolean): Role | undefined {
  const name = posix.basename(path);
  if (header.type === "uint8" && THUMBNAIL.test(name)) return "thumbnail";
  // A photograph is no mask, whatever its name.
  const isFlags =
    header.bands === 1
      ? !isFloat(header.type)
      : header.type === "uint8" && (header.bands > 4 || header.colorModel !== "rgb");
  if (isFlags && MASK.test(name)) return "quality mask";
  const isOneBand = header.bands - Number(header.alphaBand !== undefined) === 1;
  return !showsModels && isOneBand && header.type !== "uint8" && MODEL.test(name) ? "surface model" : undefined;
}

function belongsTo({ header, path }: Item, role: Role, scene: Item): boolean {
  const other = scene.header;
  if (header.crs !== other.crs) return false;
  if (role === "surface model") return other.bands >= 3;
  if (role === "thumbnail") return header.width <= other.width;
  // A mask that is stored like its scene shares the start of its name.
  const stemOf = (of: string): string => posix.basename(of).split(/[_\-. ]/)[0];
  return header.type !== other.type || header.bands !== other.bands || stemOf(path) === stemOf(scene.path);
}

/** One that lies beneath an opaque scene does no harm, and leaving it there keeps the stored tiles. */
function wouldShow(item: Item, scene: Item): boolean {
  const [own, other] = [item, scene].map(({ transform }) => {
    const [across, down] = transform ? stepSizes(transform) : [0, 0];
    return Number(Math.sqrt(across * down).toPrecision(3));
  });
  return scene.header.hasNoData || scene.header.hasAlpha || own < other || (own === other && item.path > scene.path);
}

function sheetOf(item: Item): Sheet[] {
  const box = placementOf(item)?.footprint;
  return box ? [{ item, box }] : [];
}

/** As a share of `b`, which `a` touches. */
function overlapOf(a: Box, b: Box): number {
  const areaOf = ({ minX, minY, maxX, maxY }: Box): number => (maxX - minX) * (maxY - minY);
  const shared =
    (Math.min(a.maxX, b.maxX) - Math.max(a.minX, b.minX)) * (Math.min(a.maxY, b.maxY) - Math.max(a.minY, b.minY));
  return shared / areaOf(b);
}
