import { messageOf } from "../../base/errors.js";
import { isAxisAligned, isInvertible } from "../../geo/affine.js";
import { getCrs } from "../../geo/crs.js";
import { trimmedTo } from "../../geo/cutline.js";
import { isFloat } from "../../raster/sample-types.js";
import type { Range } from "../../stages/display.js";
import type { ImagerySettings } from "../imagery-settings.js";
import type { KeyBaseline } from "../keys/baseline.js";
import type { Header } from "./header.js";
import type { Item, Skipped } from "./item.js";
import { type ItemTableData, packItems } from "./item-table.js";
import { layOut, type MosaicLayout } from "./mosaic-layout.js";
import type { FileCover } from "./occlusion.js";
import { hiddenUnder } from "./occlusion.js";
import { dateFinder } from "./patterns.js";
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
  readonly automaticRange?: Range;
  /** The same, for each style that chooses bands. */
  readonly styleRanges?: ReadonlyMap<string, Range | undefined>;
}

export interface Location {
  readonly path: string;
  readonly isOneFile: boolean;
  readonly followsLinks: boolean;
}

/** The items are in order of their paths. */
export function indexItems(
  found: readonly Item[],
  catalog: ImagerySettings,
): Pick<Snapshot, "items" | "mosaics" | "unplaced"> {
  const items = withDefaultCrs(found, catalog.defaultCrs);
  const dateOf = dateFinder(catalog.dateFromPath);
  const byDate = new Map<string, Placed[]>();
  const unplaced: Skipped[] = [];
  for (const [index, item] of catalog.spatialIndex.enabled ? items.entries() : []) {
    const result = tryToPlace(item, index);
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
    { box: file.box, isSolid: isSolid(items[file.index], catalog) },
  ];
  const hidden =
    byDate.size > 1
      ? hiddenUnder(stacked.map(({ files, layout }) => ({ layout, files: new Map(files.map(coverOf)) })))
      : [];
  const mosaics = stacked.map(({ layout }, index) => clipped({ ...layout, hiddenUnder: hidden[index] }, catalog));
  return { items: packItems(items), mosaics, unplaced };
}

function isSolid({ header, transform }: Item, { noData, useBlackNoData }: ImagerySettings): boolean {
  const mayBeClear = header.hasAlpha || header.hasNoData || header.colorModel === "palette" || isFloat(header.type);
  return !mayBeClear && !noData && !useBlackNoData && !!transform && isAxisAligned(transform);
}

function clipped(mosaic: MosaicLayout, { cutline }: ImagerySettings): MosaicLayout {
  return cutline ? { ...mosaic, box: trimmedTo(cutline, mosaic.box, getCrs(mosaic.crs)) } : mosaic;
}

function withDefaultCrs(items: readonly Item[], crs: string | undefined): readonly Item[] {
  if (!crs) return items;
  const headers = new Map<Header, Header>();
  return items.map((item) => {
    if (item.header.crs || !item.transform) return item;
    if (!headers.has(item.header)) headers.set(item.header, { ...item.header, crs, hasDefaultCrs: true });
    return { ...item, header: headers.get(item.header) as Header };
  });
}

function tryToPlace(item: Item, index: number): Placed | string {
  const { transform, header } = item;
  if (!transform) return "it has no georeferencing";
  if (!isInvertible(transform)) return "its georeferencing gives its pixels no size";
  if (!header.crs) return "it names no coordinate system; give it a .prj file, or the catalog a DefaultCrs";
  try {
    return place(item, index, transform, header.crs);
  } catch (error) {
    return messageOf(error);
  }
}
