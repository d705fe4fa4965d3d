import type { Reader, Storage } from "../../formats/reader.js";
import type { Resampling } from "../../raster/resampling.js";
import type { ImageInfo } from "../../stages/image-info.js";
import type { Level } from "../../stages/levels.js";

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
  /** Differs where a reader now reads the file otherwise than an earlier release did. It enters its keys. */
  readonly correction?: string;
  /** Whether `crs` is the catalog's `DefaultCrs`, and not the file's own. */
  readonly hasDefaultCrs?: boolean;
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
