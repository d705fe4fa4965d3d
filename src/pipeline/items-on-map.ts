// A map's items, each drawn by itself: for a mosaic rule, a composite or a point.
import { SkyquiltError } from "../base/errors.js";
import type { Catalog } from "../catalog/catalog.js";
import { metresPerPixel } from "../catalog/index/extent.js";
import type { Item } from "../catalog/index/item.js";
import { itemsTouching } from "../catalog/index/search.js";
import { applyToBox, stepSizes } from "../geo/affine.js";
import { type Crs, getCrs } from "../geo/crs.js";
import { type Box, boxOf, widen } from "../geo/rect.js";
import { projectBox } from "../geo/reproject.js";
import { fieldsOfItem, type ItemFields, underRule } from "../layers/item-rule.js";
import { drawStack, type StackMember } from "../stages/merge/stack.js";
import { opsFor } from "../stages/ops-for.js";
import { type Drawing, deferred } from "../stages/resample/drawing.js";
import type { Sampling } from "../stages/resample/kernel-choice.js";
import { reprojected } from "../stages/resample/resample.js";
import { NOTHING } from "../stages/stage.js";
import type { CatalogPipeline } from "./catalog-pipeline.js";
import { mayFill } from "./deep-scenes.js";
import { type MapGrid, mosaicDrawing } from "./mosaic-drawings.js";
import { samplingFor } from "./render-mode.js";
import type { LayerSource } from "./sources.js";

/** A box that is projected is found from samples, so its sides may bulge by this share. */
const BULGE = 1 / 32;
/** Under a rule, no overview stands for many items. */
const MOST_DRAWN = 1000;

/** A file or a scene, and the mosaic that it is in. */
export interface ItemOnMap {
  readonly item: Item;
  readonly index: number;
}

/** Those of some mosaics that may touch a box; without one, all. The top one first. */
export function* itemsNear(
  { snapshot, items }: Catalog,
  indexes: Iterable<number>,
  near?: { readonly box: Box; readonly crs: Crs },
): Iterable<ItemOnMap> {
  const boxes = new Map<string, (Box | undefined)[]>();
  for (const index of indexes) {
    const mosaic = snapshot.mosaics[index];
    if (!boxes.has(mosaic.crs))
      boxes.set(mosaic.crs, near ? reachIn(getCrs(mosaic.crs), near.box, near.crs) : [undefined]);
    for (const id of new Set(boxes.get(mosaic.crs)?.flatMap((one) => itemsTouching(mosaic, one))))
      yield { item: items.withId(id), index };
  }
}

/** Undefined stands for everywhere. */
function reachIn(own: Crs, box: Box, crs: Crs): (Box | undefined)[] {
  const { box: near, whole } = projectBox(box, crs, own);
  if (!near) return [];
  if (!whole) return [undefined];
  const reach = own.id === crs.id ? near : widen(near, BULGE * Math.min(near.maxX - near.minX, near.maxY - near.minY));
  // A map may count its longitudes one world away.
  const shifts = own.period ? [0, own.period, -own.period] : [0];
  return shifts.map((by) => ({ ...reach, minX: reach.minX + by, maxX: reach.maxX + by }));
}

export function fieldsIn({ settings, snapshot }: Catalog): (found: ItemOnMap) => ItemFields {
  const metres: number[] = [];
  return ({ item, index }) => {
    const mosaic = snapshot.mosaics[index];
    const [own, finest] = [item.transform ?? mosaic.transform, mosaic.transform].map((one) =>
      Math.min(...stepSizes(one)),
    );
    metres[index] ??= metresPerPixel(mosaic);
    return fieldsOfItem(settings.name, item, Number(((metres[index] * own) / finest).toPrecision(3)));
  };
}

/** Those of the chosen time that may touch the region, as the source's rule has them. */
export function* itemsIn(
  { pipeline: { catalog }, mosaics, rule }: LayerSource,
  { toMap, crs, region }: MapGrid,
  shows: (item: Item) => boolean,
): Iterable<ItemOnMap> {
  const near = { crs, box: applyToBox(toMap, boxOf(region)) };
  const all = itemsNear(catalog, new Set(mosaics.map(({ index }) => index)), near);
  for (const found of rule ? underRule(all, rule, fieldsIn(catalog)) : all) if (shows(found.item)) yield found;
}

/** The members of one stack of first opaque pixels. */
export function* stackOf(
  { pipeline: { catalog } }: LayerSource,
  { toMap, crs }: MapGrid,
  items: Iterable<ItemOnMap>,
  drawingOf: (found: ItemOnMap) => StackMember,
): Iterable<StackMember> {
  let count = 0;
  for (const found of items) {
    const { draw, prefetch } = drawingOf(found);
    yield {
      prefetch,
      mayFill: (target) => mayFill(catalog.snapshot.mosaics[found.index], toMap, crs, target),
      draw(target, context) {
        if (++count <= MOST_DRAWN) return draw(target, context);
        throw new SkyquiltError(
          "bad-argument",
          `That would draw over ${MOST_DRAWN} items one by one; choose fewer, or zoom in.`,
        );
      },
    };
  }
}

/** Resampled once from its files. */
export function itemDrawing(
  pipeline: CatalogPipeline,
  { item, index }: ItemOnMap,
  { toMap, crs }: MapGrid,
  sampling: Sampling,
  isExact?: boolean,
): Drawing {
  const drawing = deferred(async (context) => {
    const stage = await pipeline.alone(index, item, context, isExact);
    return stage && reprojected(stage, toMap, crs, sampling);
  });
  return { ...drawing, fingerprint: () => item.digest };
}

/** For a source that has a rule, and no band maths. */
export function ruledDrawing(source: LayerSource, grid: MapGrid): Drawing {
  const { pipeline, style, resampling = pipeline.resampling } = source;
  const membersIn = (region: MapGrid["region"]): Iterable<StackMember> =>
    stackOf(
      source,
      grid,
      itemsIn(source, { ...grid, region }, (item) => pipeline.shows(item)),
      (found) => itemDrawing(pipeline, found, grid, samplingFor(resampling, style)),
    );
  const mosaics = source.mosaics.flatMap(({ index }) => mosaicDrawing(pipeline, index, source, grid) ?? []);
  return {
    draw: (target, context) => drawStack(membersIn(target), target, opsFor(pipeline.mode.info({})), context),
    // The stacker reads ahead.
    prefetch() {},
    fingerprint: (region) => fingerprintOfAll(mosaics, region),
  };
}

/** The same files touch mosaics as touch their items. */
export function fingerprintOfAll(mosaics: readonly Drawing[], region: MapGrid["region"]): string {
  return mosaics
    .map((one) => one.fingerprint(region))
    .filter((print) => print !== NOTHING)
    .join();
}
