import { inLanes } from "../../base/lanes.js";
import type { Item } from "../../catalog/index/item.js";
import { type Property, readProperties } from "../../catalog/index/properties.js";
import type { Pipelines } from "../../pipeline/pipelines.js";
import type { ReadContext } from "../../stages/read-context.js";

export interface ListedItem {
  readonly catalog: string;
  readonly item: Item;
  readonly properties: readonly Property[];
}

export interface FolderListing {
  readonly folders: readonly string[];
  readonly items: readonly ListedItem[];
}

const PROPERTIES_AT_ONCE = 16;

const byName = (a: string, b: string): number => {
  const [first, second] = [a.toLowerCase(), b.toLowerCase()];
  return first < second ? -1 : first > second ? 1 : 0;
};

/** One folder of the index, "" for the top, in order of names. Where catalogs share a path, the first has it. */
export async function listFolder(
  { catalogs, folder }: { catalogs: readonly string[]; folder: string },
  pipelines: Pipelines,
  context: ReadContext,
): Promise<FolderListing> {
  const prefix = folder && `${folder}/`;
  const folders = new Set<string>();
  const listed = new Map<string, ListedItem>();
  for (const catalog of catalogs) {
    const { items } = pipelines.catalog(catalog).catalog;
    for (let index = items.firstFrom(prefix); index < items.length; ) {
      const item = items.at(index++);
      if (!item.path.startsWith(prefix)) break;
      const [name, below] = item.path.slice(prefix.length).split("/");
      if (below !== undefined) {
        folders.add(name);
        // "0" is the character after "/", so this passes over the whole subfolder.
        index = items.firstFrom(`${prefix}${name}0`);
      } else if (!listed.has(name)) listed.set(name, { catalog, item, properties: [] });
    }
  }
  await inLanes(listed, PROPERTIES_AT_ONCE, async ([name, { catalog, item }]) => {
    context.check();
    const properties = await readProperties(pipelines.catalog(catalog).catalog.store, item);
    listed.set(name, { catalog, item, properties });
  });
  return {
    folders: [...folders].sort(byName),
    items: [...listed].sort(([a], [b]) => byName(a, b)).map(([, entry]) => entry),
  };
}

export function describeItem(
  { catalog, path }: { catalog: string; path: string },
  pipelines: Pipelines,
): Promise<Property[]> {
  const holder = pipelines.catalog(catalog).catalog;
  return readProperties(holder.store, holder.item(path));
}
