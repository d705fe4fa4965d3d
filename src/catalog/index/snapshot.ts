import { messageOf } from "../../base/errors.js";
import { isAxisAligned } from "../../geo/affine.js";
import { getCrs } from "../../geo/crs.js";
import { trimmedTo } from "../../geo/cutline.js";
import { isFloat } from "../../raster/sample-types.js";
import type { ImagerySettings } from "../imagery-settings.js";
import type { KeyBaseline } from "../keys/baseline.js";
import type { Header, Stretch } from "./header.js";
import type { Item, Skipped } from "./item.js";
import { type ItemTableData, packItems } from "./item-table.js";
import { layOut, type MosaicLayout } from "./mosaic-layout.js";
import type { FileCover } from "./occlusion.js";
import { hiddenUnder } from "./occlusion.js";
import { dateFinder } from "./patterns.js";
import { usesModel } from "./placing.js";
import { type Placed, place, stack } from "./stacking.js";

/** A catalog at one moment. It never changes, and posting it shares its bulk instead of copying it. */
export interface Snapshot {
  /** The catalog's `Path`, and whether that is one file. */
  readonly location: Location;
  readonly baseline: KeyBaseline;
  readonly items: ItemTableData;
  /** The top one first. */
  readonly mosaics: readonly MosaicLayout[];
  /** Files that cannot be read. */
  readonly skipped: readonly Skipped[];
  /** Items that can be read, but are not in a mosaic. */
  readonly unplaced: readonly Skipped[];
  readonly automaticRange?: Stretch;
  /** The same, for each style that chooses bands. */
  readonly styleRanges?: ReadonlyMap<string, Stretch | undefined>;
}

export interface Location {
  readonly path: string;
  readonly isOneFile: boolean;
  readonly followsLinks: boolean;
  readonly s3?: ImagerySettings["s3"];
}

/** The items are in order of their paths. `keptOff` gives, by path, the reason to leave one off the map. */
export function indexItems(
  found: readonly Item[],
  catalog: ImagerySettings,
  keptOff?: ReadonlyMap<string, string>,
): Pick<Snapshot, "items" | "mosaics" | "unplaced"> {
  const items = withDefaultCrs(found, catalog.defaultCrs);
  const dateOf = dateFinder(catalog.dateFromPath);
  const byDate = new Map<string, Placed[]>();
  const unplaced: Skipped[] = [];
  for (const [index, item] of catalog.spatialIndex.enabled ? items.entries() : []) {
    const result = keptOff?.get(item.path) ?? tryToPlace(item, index, catalog);
    if (typeof result === "string") unplaced.push({ path: item.path, reason: result });
    else {
      const date = dateOf(item.path) ?? "";
      if (!byDate.has(date)) byDate.set(date, []);
      byDate.get(date)?.push(result);
    }
  }
  // Each date has mosaics of its own, and so overviews of its own. The newest is on top, and undated files lie beneath.
  const stacked = [...byDate]
    .sort(([a], [b]) => (a < b ? 1 : -1))
    .flatMap(([date, placed]) =>
      stack(placed).map((files) => ({ files, layout: { ...layOut(files), date: date || undefined } })),
    );
  const coverOf = (file: Placed): [number, FileCover] => [
    file.index,
    { box: file.box, isSolid: !usesModel(items[file.index], catalog) && isSolid(items[file.index], catalog) },
  ];
  const hidden =
    byDate.size > 1
      ? hiddenUnder(stacked.map(({ files, layout }) => ({ layout, files: new Map(files.map(coverOf)) })))
      : [];
  const mosaics = stacked.map(({ layout }, index) => clipped({ ...layout, hiddenUnder: hidden[index] }, catalog));
  return { items: packItems(items, catalog), mosaics, unplaced };
}

function isSolid({ header, transform }: Item, { noData, useBlackNoData }: ImagerySettings): boolean {
  const mayBeClear = header.hasAlpha || header.hasNoData || header.colorModel === "palette" || isFloat(header.type);
  return !mayBeClear && !noData && !useBlackNoData && !!transform && isAxisAligned(transform);
}

function clipped(mosaic: MosaicLayout, { cutline }: ImagerySettings): MosaicLayout {
  return cutline ? { ...mosaic, box: trimmedTo(cutline, mosaic.box, getCrs(mosaic.crs)) } : mosaic;
}

function withDefaultCrs(items: readonly Item[], defaultCrs: string | undefined): readonly Item[] {
  const headers = new Map<Header, Header[]>();
  return items.map((item) => {
    const crs = defaultCrs ?? item.model?.fallbackCrs;
    if (!crs || item.header.crs || !(item.transform || item.model?.points)) return item;
    const made = headers.get(item.header) ?? [];
    const header = made.find((one) => one.crs === crs) ?? { ...item.header, crs, hasDefaultCrs: true };
    if (!made.includes(header)) headers.set(item.header, [...made, header]);
    return { ...item, header };
  });
}

function tryToPlace(item: Item, index: number, catalog: ImagerySettings): Placed | string {
  // Most files that have no place are plain pictures, and an error for each would slow their scan.
  if (!item.transform && !item.model) return "it has no georeferencing";
  try {
    return place(item, index, catalog);
  } catch (error) {
    return messageOf(error);
  }
}
