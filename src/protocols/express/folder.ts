import { quote, SkyquiltError } from "../../base/errors.js";
import type { Item } from "../../catalog/index/item.js";
import { browsableCatalogs, type Layer } from "../../layers/layers.js";
import { runTask } from "../shared/answer.js";
import type { Call } from "./call.js";
import { layerIn, normalPath } from "./subject.js";

export interface ListedItem {
  readonly catalog: string;
  readonly item: Item;
}

export interface Folder {
  readonly layer: Layer;
  /** Its path; "" for the top. */
  readonly folder: string;
  readonly folders: readonly string[];
  /** Of its files, which are unpacked only as they are asked for. */
  readonly count: number;
  filesAt(first: number, end: number): ListedItem[];
}

/** The folder that a request names. */
export async function listFolder({ query, engine, reply, context }: Call): Promise<Folder> {
  const { state } = engine;
  const layer = layerIn(query, context);
  const folder = normalPath(query.text("folder") ?? "");
  const catalogs = browsableCatalogs(layer);
  const listing = await runTask(engine, reply, "listFolder", { catalogs, folder });
  const { folders, items } = listing;
  if (folder && folders.length + items.length === 0)
    throw new SkyquiltError("not-found", `The catalog ${quote(layer.name)} has no folder ${quote(folder)}.`);
  const filesAt = (first: number, end: number): ListedItem[] =>
    Array.from(items.subarray(first, end), (index, i) => {
      const catalog = catalogs[listing.catalogs[first + i]];
      return { catalog, item: state.catalog(catalog).files.items.at(index) };
    });
  return { layer, folder, folders, count: items.length, filesAt };
}
