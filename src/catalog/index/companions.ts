import { posix } from "node:path";
import Flatbush from "flatbush";
import { stepSizes } from "../../geo/affine.js";
import type { Box } from "../../geo/rect.js";
import { isFloat } from "../../raster/sample-types.js";
import type { ImagerySettings } from "../imagery-settings.js";
import type { Item } from "./item.js";
import type { OrderData } from "./item-table.js";
import { dateFinder } from "./patterns.js";

type Role = "quality mask" | "thumbnail" | "surface model";

const word = (words: string): RegExp => new RegExp(`(^|[^a-z])(${words})([^a-z]|$)`, "i");
/** The words that Landsat, Sentinel, Planet, Maxar and the drone programs use. */
const MASK = word("qa|bqa|pixelqa|radsat|udm2?|fmask|scl|msk|cldprb|snwprb|(cloud|data|water)?_?masks?|quality");
const THUMBNAIL = word("thumb|thumbnail|browse|preview|quicklook|pvi");
const MODEL = word("dsm|dtm|dem|chm");
/** The share of the scene that a companion overlaps. A small file on a wide base map is there on purpose. */
const LEAST_OVERLAP = 0.5;

/** A catalog's files, by id. */
export interface Sheets {
  item(id: number): Item;
  /** Undefined for one that has no place. */
  box(id: number): Box | undefined;
  isPresent(id: number): boolean;
}

type Search = (box: Box) => number[];

/**
 * The files that are delivered with a scene and would cover it, or show round it. A name alone proves nothing: there
 * must be a scene of another kind on the same ground.
 */
export class Companions {
  /** Why each is left off the map. */
  readonly reasons: Map<number, { readonly path: string; readonly reason: string }> = new Map();
  private readonly sheets: Sheets;
  private readonly showsModels: boolean;
  private readonly dateOf: (path: string) => string | undefined;
  private readonly roles: Map<number, Role> = new Map();
  private inBase: { readonly ids: Uint32Array; readonly search: Search } | undefined;

  constructor(catalog: ImagerySettings, sheets: Sheets) {
    this.sheets = sheets;
    // A catalog that paints heights is there for its models.
    this.showsModels = catalog.styles.some(({ type }) => type !== "bands");
    this.dateOf = dateFinder(catalog.dateFromPath);
  }

  add(id: number, item: Item): void {
    const role = !item.scene && roleOf(item, this.showsModels);
    if (role) this.roles.set(id, role);
  }

  /** Judges again those that lie by the files that came or went, and returns them. */
  update(changed: readonly number[], { base, added }: OrderData): number[] {
    const { sheets, roles } = this;
    for (const id of roles.size > 0 ? changed : [])
      if (!sheets.isPresent(id) && roles.delete(id)) this.reasons.delete(id);
    if (roles.size === 0) return [];
    if (this.inBase?.ids !== base) this.inBase = { ids: base, search: searchAmong(base, sheets) };
    const searches = [this.inBase.search, searchAmong(added, sheets)];
    const near = (id: number): number[] => {
      const box = sheets.box(id);
      return box ? searches.flatMap((search) => search(box)).filter(sheets.isPresent) : [];
    };
    const doubtful = [...new Set(changed.length > roles.size ? roles.keys() : changed.flatMap(near))];
    return doubtful.filter((id) => roles.has(id) && this.judge(id, near(id)));
  }

  /** Returns whether it has come onto the map, or left it. */
  private judge(id: number, neighbours: readonly number[]): boolean {
    const { sheets, roles, dateOf } = this;
    const [item, role] = [sheets.item(id), roles.get(id) as Role];
    const scene = neighbours
      .filter(
        (other) => !roles.has(other) && overlapOf(sheets.box(id) as Box, sheets.box(other) as Box) >= LEAST_OVERLAP,
      )
      .map(sheets.item)
      .filter(
        (other) => dateOf(item.path) === dateOf(other.path) && belongsTo(item, role, other) && wouldShow(item, other),
      )
      .map(({ path }) => path)
      .sort()
      .at(-1);
    const wasOff = this.reasons.delete(id);
    if (scene) this.reasons.set(id, { path: item.path, reason: `it is taken for a ${role} of ${scene}` });
    return wasOff !== !!scene;
  }
}

function searchAmong(all: Uint32Array, sheets: Sheets): Search {
  const ids = all.filter((id) => sheets.box(id));
  if (ids.length === 0) return () => [];
  const tree = new Flatbush(ids.length);
  for (const id of ids) {
    const { minX, minY, maxX, maxY } = sheets.box(id) as Box;
    tree.add(minX, minY, maxX, maxY);
  }
  tree.finish();
  return ({ minX, minY, maxX, maxY }) => tree.search(minX, minY, maxX, maxY).map((number) => ids[number]);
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

/** As a share of `b`, which `a` touches. */
function overlapOf(a: Box, b: Box): number {
  const areaOf = ({ minX, minY, maxX, maxY }: Box): number => (maxX - minX) * (maxY - minY);
  const shared =
    (Math.min(a.maxX, b.maxX) - Math.max(a.minX, b.minX)) * (Math.min(a.maxY, b.maxY) - Math.max(a.minY, b.minY));
  return shared / areaOf(b);
}
