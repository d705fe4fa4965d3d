import type { Item } from "../catalog/item.js";
import { type Property, readProperties } from "../catalog/properties.js";
import type { Pipelines } from "./pipelines.js";

export interface ListedItem {
  readonly catalog: string;
  readonly item: Item;
  readonly properties: readonly Property[];
}

export interface FolderListing {
  readonly folders: readonly string[];
  readonly items: readonly ListedItem[];
}

const byName = (a: string, b: string): number => {
  const [first, second] = [a.toLowerCase(), b.toLowerCase()];
  return first < second ? -1 : first > second ? 1 : 0;
};

/** One folder of the index, "" for the top, in order of names. Where catalogs share a path, the first has it. */
export async function listFolder(
  { catalogs, folder }: { catalogs: readonly string[]; folder: string },
  pipelines: Pipelines,
): Promise<FolderListing> {
  const prefix = folder && `${folder}/`;
  const folders = new Set<string>();
  const listed = new Map<string, ListedItem>();
  for (const catalog of catalogs) {
    const { items, source } = pipelines.catalog(catalog);
    for (let index = items.firstFrom(prefix); index < items.length; ) {
      const item = items.at(index++);
      if (!item.file.path.startsWith(prefix)) break;
      const [name, below] = item.file.path.slice(prefix.length).split("/");
      if (below !== undefined) {
        folders.add(name);
        // "0" is the character after "/", so this passes over the whole subfolder.
        index = items.firstFrom(`${prefix}${name}0`);
      } else if (!listed.has(name))
        listed.set(name, { catalog, item, properties: await readProperties(source.store, item) });
    }
  }
  return {
    folders: [...folders].sort(byName),
    items: [...listed].sort(([a], [b]) => byName(a, b)).map(([, entry]) => entry),
  };
}

export function describeItem(
  { catalog, path }: { catalog: string; path: string },
  pipelines: Pipelines,
): Promise<Property[]> {
  return readProperties(pipelines.catalog(catalog).source.store, pipelines.item(catalog, path));
}
