import { hasCode } from "../../base/errors.js";
import { hashOf } from "../../base/hash.js";
import type { ImageFiles, OpenedImage } from "../../formats/open.js";
import { openStored } from "../../formats/open.js";
import { isModelSidecar } from "../../formats/sidecars.js";
import type { Affine } from "../../geo/affine.js";
import type { FileStore, StoredFile } from "../../io/file-store.js";
import type { Georeference, PlaceModel } from "../../stages/georeference.js";
import type { Placement } from "../../stages/placement.js";
import type { Header } from "./header.js";
import type { Mending } from "./mending.js";
import { DEFAULT_PLACING, findPlacement, type PlacingRules, usesModel } from "./placing.js";
import type { Scene } from "./scene.js";

/** A readable image in a catalog, or a scene. Its properties are read when they are asked for, by `readProperties`. */
export interface Item {
  /** Within the catalog. */
  readonly path: string;
  /** As 2021, 2021-06 or 2021-06-15. The item table gives it. */
  readonly date?: string;
  /** The files that hold its pixels, each with its sidecars. */
  readonly assets: readonly [ImageFiles];
  /** From `digestOf`. */
  readonly digest: string;
  readonly header: Header;
  readonly transform?: Affine;
  readonly model?: PlaceModel;
  /** For an image whose bands are other files. Its one asset then stands for all of them, and cannot be opened. */
  readonly scene?: Scene;
  /** In a catalog that has any of the settings for seams. */
  readonly mending?: Mending;
}

export interface Skipped {
  readonly path: string;
  readonly reason: string;
  /** False for a folder, or a link that is not followed. */
  readonly isImage?: boolean;
  /** Set if its bytes could not be had, so that what it holds is unknown. */
  readonly unread?: Unread;
}

/** `awaited`: its store has failed, and it is tried again soon. `denied`: its store says no, until the next sweep. */
export type Unread = "awaited" | "denied";

/** Changes with the file or any sidecar. It leaves out the catalog's own path, which may differ between machines. */
export function digestOf({ file, sidecars }: ImageFiles): string {
  return hashOf(
    [file, ...sidecars]
      .map(({ path, version }) => `${path}\0${version}`)
      .sort()
      .join("\0"),
  );
}

export function openItem(store: FileStore, { assets: [files], header }: Item): Promise<OpenedImage> {
  return openStored(store, files, true, header.headerBytes);
}

export function filesOf({ assets }: Item): StoredFile[] {
  return assets.flatMap(({ file, sidecars }) => [file, ...sidecars]);
}

/** In the item's CRS. Undefined if it has none; `findPlacement` gives the cause. */
export function placementOf(item: Item, rules: PlacingRules = DEFAULT_PLACING): Placement | undefined {
  try {
    return item.transform || item.model ? findPlacement(item, rules) : undefined;
  } catch (error) {
    if (hasCode(error, "bad-file", "unsupported")) return undefined;
    throw error;
  }
}

/** The digest of the files that decide its pixels. Keys hold this one, so that a `.tab` or `.RPB` it ignores retires none. */
export function pixelDigestOf({ digest, assets: [{ file, sidecars }] }: Item): string {
  if (!sidecars.some(({ path }) => isModelSidecar(path))) return digest;
  return digestOf({ file, sidecars: sidecars.filter(({ path }) => !isModelSidecar(path)) });
}

/** Changes with the item's files, with a corrected reader, and with whatever else places it, apart from the terrain. */
export function versionOfItem(item: Item, rules: PlacingRules): string {
  const placing = usesModel(item, rules) ? ` ${placementOf(item, rules)?.fingerprint}` : "";
  const beside = placing + (item.header.correction ?? "") + (item.mending ? JSON.stringify(item.mending) : "");
  return beside ? hashOf(item.digest + beside) : pixelDigestOf(item);
}

/** What an item keeps of its reader's georeference. The CRS is in its header. */
export function placeOfItem({ transform, model }: Georeference): Pick<Item, "transform" | "model"> {
  return { transform, model };
}
