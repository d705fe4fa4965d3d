import { hashOf } from "../../base/hash.js";
import type { ImageFiles, OpenedImage } from "../../formats/open.js";
import { openStored } from "../../formats/open.js";
import type { Affine } from "../../geo/affine.js";
import type { FileStore, StoredFile } from "../../io/file-store.js";
import type { Georeference } from "../../stages/georeference.js";
import type { Placement } from "../../stages/placement.js";
import { affinePlacement } from "../../stages/placement.js";
import type { Header } from "./header.js";

/** A readable image in a catalog. Its properties are read when they are asked for, by `readProperties`. */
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
}

export interface Skipped {
  readonly path: string;
  readonly reason: string;
  /** False for a folder, or a link that is not followed. */
  readonly isImage?: boolean;
}

/** Changes with the file or any sidecar. It leaves out the catalog's own path, which may differ between machines. */
export function digestOf({ file, sidecars }: ImageFiles): string {
  return hashOf(
    [file, ...sidecars]
      .map(({ path, version }) => `${path}\0${version}`)
      .sort()
      .join("\0"),
  );
}

export function openItem(store: FileStore, { assets: [files] }: Item): Promise<OpenedImage> {
  return openStored(store, files);
}

export function filesOf({ assets }: Item): StoredFile[] {
  return assets.flatMap(({ file, sidecars }) => [file, ...sidecars]);
}

/** In the item's CRS. Undefined if it has no georeferencing. */
export function placementOf({ transform, header }: Item): Placement | undefined {
  return transform && affinePlacement(transform, { minX: 0, minY: 0, maxX: header.width, maxY: header.height });
}

/** Changes with the item's files, with a corrected reader, and with whatever else places it. */
export function versionOfItem(item: Item): string {
  const beside = (placementOf(item)?.fingerprint ?? "") + (item.header.correction ?? "");
  return beside ? hashOf(item.digest + beside) : item.digest;
}

/** What an item keeps of its reader's georeference. The CRS is in its header. */
export function placeOfItem({ transform }: Georeference): Pick<Item, "transform"> {
  return { transform };
}
