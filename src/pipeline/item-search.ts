// Finds a layer's items by place, time and rule: for footprints, ArcGIS's query and the STAC API.
import { isWithin, spanOf } from "../base/periods.js";
import type { Catalog } from "../catalog/catalog.js";
import { type Item, placementOf } from "../catalog/index/item.js";
import type { Mending } from "../catalog/index/mending.js";
import type { Affine } from "../geo/affine.js";
import { getCrs, WGS84 } from "../geo/crs.js";
import { type Box, boxAround, type Point, widen } from "../geo/rect.js";
import { densified } from "../geo/rings.js";
import { isInside, meetsRing, pointsOfShape, type Shape, shapeOfBox, signedArea } from "../geo/shapes.js";
import { type ItemFields, type ItemRule, underRule } from "../layers/item-rule.js";
import type { LayerChoice } from "../layers/layer-choice.js";
import { outlineOf } from "../stages/placing/warped-placement.js";
import type { ReadContext } from "../stages/read-context.js";
import { fieldsIn, type ItemOnMap, itemsNear } from "./items-on-map.js";
import type { Pipelines } from "./pipelines.js";

/** Points along each side of a file, so that its outline bends as the file does. */
const SIDE_STEPS = 8;
/** In degrees. A point is searched for as a box. */
const LEEWAY = 1e-7;

export interface ItemSearch {
  /** The top one first. */
  readonly layers: readonly Pick<LayerChoice, "catalog" | "time">[];
  readonly shape?: Shape;
  readonly rule?: ItemRule;
  /** In milliseconds, ends included. An item with no date is judged by when its file was last changed. */
  readonly span?: readonly [first: number, last: number];
  readonly paths?: readonly string[];
  readonly offset?: number;
  readonly limit: number;
  /** Whether to go on to the end, for the count. */
  readonly counts?: boolean;
  /** Whether their fields are enough. */
  readonly isBrief?: boolean;
}

/** One of an item's files. */
export interface FoundFile {
  readonly path: string;
  readonly format: string;
  readonly width: number;
  readonly height: number;
  readonly transform?: Affine;
  /** Those that have names. */
  readonly bands: readonly string[];
}

export interface FoundItem extends ItemFields {
  readonly catalog: string;
  readonly path: string;
  /** As 2021, 2021-06 or 2021-06-15. */
  readonly period?: string;
  readonly span: readonly [first: number, last: number];
  readonly crs: string;
  /** Closed and anticlockwise, in degrees. Across the antimeridian, longitudes run on past 180. */
  readonly ring: readonly Point[];
  /** Empty for a STAC item, whose links may be secret. */
  readonly files: readonly FoundFile[];
}

export interface FoundItems {
  readonly items: FoundItem[];
  /** Of all that match; or unless the search counts, at most one more than it passed over and gave. */
  readonly count: number;
}

type Candidate = ItemOnMap & { readonly catalog: Catalog; readonly fields: () => ItemFields };

export async function searchItems(search: ItemSearch, pipelines: Pipelines, context: ReadContext): Promise<FoundItems> {
  const { rule, offset = 0, limit, counts, isBrief } = search;
  const all = candidates(search, pipelines, context);
  const items: FoundItem[] = [];
  let count = 0;
  for (const found of rule ? underRule(all, rule, ({ fields }) => fields()) : all) {
    if (count++ < offset) continue;
    if (items.length < limit) items.push(describe(found, isBrief));
    else if (!counts) break;
  }
  return { items, count };
}

function* candidates(
  { layers, shape, span, paths }: ItemSearch,
  pipelines: Pipelines,
  context: ReadContext,
): Iterable<Candidate> {
  const box = shape && widen(boxAround(pointsOfShape(shape)), LEEWAY);
  const near = box && box.maxX - box.minX < 90 ? { box, crs: getCrs(WGS84) } : undefined;
  const isInSpan = ([first, last]: readonly number[]): boolean => !span || (first <= span[1] && last >= span[0]);
  for (const { catalog: name, time } of layers) {
    const { catalog } = pipelines.catalog(name);
    const { mosaics } = catalog.snapshot;
    const indexes = [...mosaics.keys()].filter((index) => {
      const { date } = mosaics[index];
      return isWithin(date, time) && (!date || isInSpan(spanOf(date)));
    });
    const fieldsOf = fieldsIn(catalog);
    for (const found of paths ? itemsAt(catalog, indexes, paths) : itemsNear(catalog, indexes, near)) {
      context.check();
      const { mending } = found.item;
      // All of it is collar, or cut away, so it has no outline to give.
      if (mending && (mending.cutline ?? mending.outline).length === 0) continue;
      if (span && !isInSpan(spanOfItem(found.item))) continue;
      if (shape && box && !meetsRing(shape, box, outline(catalog, found))) continue;
      yield { ...found, catalog, fields: () => fieldsOf(found) };
    }
  }
}

function itemsAt(catalog: Catalog, indexes: readonly number[], paths: readonly string[]): ItemOnMap[] {
  const { items, snapshot } = catalog;
  return [...new Set(paths)].flatMap((path) => {
    const item = items.find(path);
    const isOnMap = item && !snapshot.unplaced.some((one) => one.path === path);
    const own = indexes.filter((index) => snapshot.mosaics[index].date === item?.date);
    const index = own.find((one) => snapshot.mosaics[one].crs === item?.header.crs);
    return isOnMap && index !== undefined ? { item, index } : [];
  });
}

function spanOfItem({ date, assets: [{ file }] }: Item): [first: number, last: number] {
  return date ? spanOf(date) : [Math.floor(file.modifiedMs), Math.floor(file.modifiedMs)];
}

function describe(found: Candidate, isBrief?: boolean): FoundItem {
  const { catalog, item, index } = found;
  return {
    ...found.fields(),
    ...{ catalog: catalog.settings.name, path: item.path, period: item.date, span: spanOfItem(item) },
    crs: catalog.snapshot.mosaics[index].crs,
    ring: isBrief ? [] : outline(catalog, found),
    files: isBrief ? [] : filesIn(catalog, item),
  };
}

function filesIn(catalog: Catalog, item: Item): FoundFile[] {
  const {
    scene,
    header: { scene: kind },
  } = item;
  if (scene?.stac) return [];
  return (scene?.files.map((path) => catalog.files.item(path)) ?? [item]).map(({ path, header, transform }, place) => ({
    ...{ path, transform, format: header.storage.format, width: header.width, height: header.height },
    bands: kind?.bands.filter((_, i) => scene?.sources[i]?.file === place).map(({ name }) => name) ?? [],
  }));
}

function outline({ settings, snapshot }: Catalog, { item, index }: ItemOnMap): Point[] {
  const [placement, crs] = [placementOf(item, settings), getCrs(snapshot.mosaics[index].crs)];
  const ring: Point[] = [];
  const places =
    placement && item.mending
      ? mendedOutline(item.mending, placement.footprint)
      : outlineOf(item.header.width, item.header.height, SIDE_STEPS).map((pixel) => placement?.locate(...pixel));
  for (const place of places) {
    const point = place && crs.toWgs84(...place);
    if (!point) continue;
    const longitude = point[0] - 360 * Math.round((point[0] - (ring.at(-1) ?? point)[0]) / 360);
    ring.push([Number(longitude.toFixed(7)), Number(point[1].toFixed(7))]);
  }
  const closed = ring.length > 0 ? [...ring, ring[0]] : ring;
  return signedArea(closed) < 0 ? closed.reverse() : closed;
}

/** Around its cutline, or its imagery. One that is in several parts gets the box around them. */
function mendedOutline({ outline, cutline }: Mending, { minX, minY, maxX, maxY }: Box): Point[] {
  const [largest, ...others] = (cutline ?? outline).toSorted(
    (a, b) => Math.abs(signedArea(b)) - Math.abs(signedArea(a)),
  );
  const ring = others.every(([point]) => isInside(point, [largest]))
    ? largest
    : shapeOfBox(boxAround([largest, ...others].flat())).polygons[0][0];
  const within = ring.map(([x, y]): Point => [Math.max(minX, Math.min(maxX, x)), Math.max(minY, Math.min(maxY, y))]);
  return densified(within, Math.ceil((4 * SIDE_STEPS) / ring.length));
}
