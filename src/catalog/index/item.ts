import { hashOf } from "../../base/hash.js";
import type { ImageFiles, OpenedImage } from "../../formats/open.js";
import { openStored } from "../../formats/open.js";
import type { Reader, Storage } from "../../formats/reader.js";
import type { Affine } from "../../geo/affine.js";
import type { FileStore, StoredFile } from "../../io/file-store.js";
import type { Resampling } from "../../raster/resampling.js";
import type { ImageInfo } from "../../stages/image-info.js";
import type { Level } from "../../stages/levels.js";
import type { Placement } from "../../stages/placement.js";
import { affinePlacement } from "../../stages/placement.js";

/** What a file's header says, apart from its place. The files of a delivery share one, so it is kept once. */
export interface Header extends Pick<ImageInfo, "type" | "bands" | "bitsPerSample" | "colorModel" | "lossy" | "crs"> {
  readonly width: number;
  readonly height: number;
  readonly levels: readonly Level[];
  readonly hasNoData: boolean;
  /** An alpha band or a mask. */
  readonly hasAlpha: boolean;
  readonly storage: Storage;
  /** From `overviewsKeepValues`. It is known only where a catalog under `nearest` has needed it. */
  readonly overviewsKeepValues?: boolean;
  /** Whether `crs` is the catalog's `DefaultCrs`, and not the file's own. */
  readonly hasDefaultCrs?: boolean;
}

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

/** Changes with the item's files, and with whatever else places it. */
export function versionOfItem(item: Item): string {
  const beside = placementOf(item)?.fingerprint;
  return beside ? hashOf(item.digest + beside) : item.digest;
}

export function headerOf({ info, levels, storage }: Reader): Header {
  const { type, bands, bitsPerSample, colorModel, lossy, crs } = info;
  const { width, height } = levels[0].extent;
  const hasAlpha = info.masked || info.alphaBand !== undefined;
  return {
    width,
    height,
    type,
    bands,
    bitsPerSample,
    colorModel,
    lossy,
    crs,
    levels,
    hasNoData: !!info.noData,
    hasAlpha,
    storage,
  };
}

/** Compression has blended a lossy file's values already, so it has no classes to keep. */
export function needsOverviewCheck({ levels, lossy, overviewsKeepValues }: Header): boolean {
  return levels.length > 1 && !lossy && overviewsKeepValues === undefined;
}

/** The levels that may be drawn. Under `nearest`, overviews that blend classes are passed over. */
export function usableLevels({ levels, overviewsKeepValues }: Header, resampling: Resampling): readonly Level[] {
  return resampling === "nearest" && overviewsKeepValues === false ? levels.slice(0, 1) : levels;
}
