import { inLanes } from "../../base/lanes.js";
import { type Property, readProperties } from "../../catalog/index/properties.js";
import type { Pipelines } from "../../pipeline/pipelines.js";
import type { ReadContext } from "../../stages/read-context.js";

export interface FolderListing {
  readonly folders: readonly string[];
  /** For each file, the place of its catalog among those that were asked for, and its own in that item table. */
  readonly catalogs: Uint16Array;
  readonly items: Uint32Array;
}

const PROPERTIES_AT_ONCE = 16;

/** One folder of the index, "" for the top, in order of names. Where catalogs share a path, the first has it. */
export async function listFolder(
  { catalogs, folder }: { catalogs: readonly string[]; folder: string },
  pipelines: Pipelines,
): Promise<FolderListing> {
  const prefix = folder && `${folder}/`;
  const folders = new Set<string>();
  const listed = new Map<string, readonly [catalog: number, item: number]>();
  for (const [place, catalog] of catalogs.entries()) {
    const { items } = pipelines.catalog(catalog).catalog.files;
    for (let index = items.firstFrom(prefix); index < items.length; index++) {
      const { path } = items.at(index);
      if (!path.startsWith(prefix)) break;
      const [name, below] = path.slice(prefix.length).split("/");
      if (below !== undefined) {
        folders.add(name);
        // "0" is the character after "/", so this passes over the whole subfolder.
        index = items.firstFrom(`${prefix}${name}0`) - 1;
      } else if (!listed.has(name)) listed.set(name, [place, index]);
    }
  }
  const files = inOrder(listed.keys()).map((name) => listed.get(name) as readonly number[]);
  return {
    folders: inOrder(folders),
    catalogs: Uint16Array.from(files, ([catalog]) => catalog),
    items: Uint32Array.from(files, ([, item]) => item),
  };
}

function inOrder(names: Iterable<string>): string[] {
  return Array.from(names, (name) => [name.toLowerCase(), name])
    .sort(([a], [b]) => (a < b ? -1 : a > b ? 1 : 0))
    .map(([, name]) => name);
}

/** The properties of each. One that has gone has none. */
export async function describeItems(
  wanted: readonly { catalog: string; path: string }[],
  pipelines: Pipelines,
  context: ReadContext,
): Promise<Property[][]> {
  const found: Property[][] = [];
  await inLanes(wanted.entries(), PROPERTIES_AT_ONCE, async ([i, { catalog, path }]) => {
    context.check();
    const { store, items } = pipelines.catalog(catalog).catalog.files;
    const item = items.find(path);
    found[i] = item ? await readProperties(store, item, (problem) => pipelines.warn(`${catalog}: ${problem}`)) : [];
  });
  return found;
}
