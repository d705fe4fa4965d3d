import { messageOf } from "../base/errors.js";
import type { CatalogSettings } from "../config/settings/tables.js";
import { isInvertible } from "../geo/affine.js";
import type { Range } from "../stages/display.js";
import type { Header, Item, Skipped } from "./item.js";
import { type ItemTableData, packItems } from "./item-table.js";
import { layOut, type MosaicLayout } from "./mosaic-layout.js";
import { type Placed, place, stack } from "./stacking.js";

/** A catalog at one moment. It never changes, and posting it shares its bulk instead of copying it. */
export interface Snapshot {
  /** The catalog's `Path`, and whether that is one file. */
  readonly location: Location;
  readonly items: ItemTableData;
  /** The top one first. */
  readonly mosaics: readonly MosaicLayout[];
  /** Files that cannot be read. */
  readonly skipped: readonly Skipped[];
  /** Items that can be read, but are not in a mosaic. */
  readonly unplaced: readonly Skipped[];
  readonly automaticRange?: Range;
}

export interface Location {
  readonly path: string;
  readonly isOneFile: boolean;
  readonly followsLinks: boolean;
}

/** The items are in order of their paths. */
export function indexItems(
  found: readonly Item[],
  catalog: CatalogSettings,
): Pick<Snapshot, "items" | "mosaics" | "unplaced"> {
  const items = withDefaultCrs(found, catalog.defaultCrs);
  const placed: Placed[] = [];
  const unplaced: Skipped[] = [];
  for (const [index, item] of catalog.spatialIndex.enabled ? items.entries() : []) {
    const result = tryToPlace(item, index);
    if (typeof result === "string") unplaced.push({ path: item.file.path, reason: result });
    else placed.push(result);
  }
  return { items: packItems(items), mosaics: stack(placed).map(layOut), unplaced };
}

function withDefaultCrs(items: readonly Item[], crs: string | undefined): readonly Item[] {
  if (!crs) return items;
  const headers = new Map<Header, Header>();
  return items.map((item) => {
    if (item.header.crs || !item.transform) return item;
    if (!headers.has(item.header)) headers.set(item.header, { ...item.header, crs });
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
