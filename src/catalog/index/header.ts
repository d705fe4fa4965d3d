import type { Reader, Storage } from "../../formats/reader.js";
import type { HeaderBytes } from "../../io/byte-source.js";
import type { Resampling } from "../../raster/resampling.js";
import { isFloat } from "../../raster/sample-types.js";
import { type Range, usedAlphaBand } from "../../stages/display.js";
import { type ImageInfo, joinCorrections, type Scaling } from "../../stages/image-info.js";
import type { Level } from "../../stages/levels.js";
import type { SceneKind } from "./scene.js";

/** Raise it when a reader starts to declare a correction. Stored headers are then checked again, once. */
export const READERS_REVISION = 2;

/** What a file's header says, apart from its place. The files of a delivery share one, so it is kept once. */
export interface Header
  extends Pick<
    ImageInfo,
    "type" | "bands" | "bitsPerSample" | "colorModel" | "lossy" | "crs" | "alphaBand" | "defaultBands"
  > {
  readonly width: number;
  readonly height: number;
  readonly levels: readonly Level[];
  readonly hasNoData: boolean;
  /** An alpha band or a mask. */
  readonly hasAlpha: boolean;
  readonly storage: Storage;
  /** From `overviewsKeepValues`. It is known only where classes, or `nearest`, have needed it. */
  readonly overviewsKeepValues?: boolean;
  /** One for all bands, or one for each. */
  readonly scaling?: readonly Scaling[];
  /** The `READERS_REVISION` that read it. */
  readonly revision?: number;
  /** The part of `correction` that holds under any settings. */
  readonly readerCorrection?: string;
  /** Differs where a reader now reads the file otherwise than an earlier release did. It enters its keys. */
  readonly correction?: string;
  /** Whether `crs` is the catalog's `DefaultCrs`, and not the file's own. */
  readonly hasDefaultCrs?: boolean;
  /** For a remote file whose header is not all in its first 64 KiB. */
  readonly headerBytes?: HeaderBytes;
  /** For a scene, which is no file. */
  readonly scene?: SceneKind;
}

export function headerOf({ info, levels, storage }: Reader): Header {
  const { type, bands, bitsPerSample, colorModel, lossy, crs, alphaBand, defaultBands, scaling } = info;
  const correction = joinCorrections(info.correction, info.placeCorrection);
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
    alphaBand,
    defaultBands,
    scaling: scaling && new Set(scaling.map(String)).size === 1 ? [scaling[0]] : scaling,
    revision: READERS_REVISION,
    readerCorrection: correction,
    correction,
  };
}

/** Some files were drawn wrongly only with `Bands`, and some only without. */
export function correctedUnder({ bands }: { readonly bands?: readonly number[] }, header: Header): Header {
  const shown = bands
    ? keepsAlphaUnder(
        bands.map((band) => band - 1),
        header,
      ) && "alpha-under-bands"
    : header.defaultBands && "band-order";
  return { ...header, correction: joinCorrections(header.readerCorrection, shown) };
}

/** Earlier releases cancelled any alpha band where bands were chosen. */
export function keepsAlphaUnder(bands: readonly number[], header: Header): boolean {
  return usedAlphaBand(header, { bands }) !== undefined;
}

/** Whether any of its pixels could be transparent, by its own header or by the catalog's settings. */
export function mayBeClear(
  { hasAlpha, hasNoData, colorModel, type }: Header,
  { noData, useBlackNoData }: { readonly noData?: readonly number[]; readonly useBlackNoData?: boolean },
): boolean {
  return hasAlpha || hasNoData || colorModel === "palette" || isFloat(type) || !!noData || !!useBlackNoData;
}

export function scalingOf({ scaling }: Pick<Header, "scaling">, band: number): Scaling {
  return scaling?.[band] ?? scaling?.[0] ?? [1, 0];
}

/** Compression has blended a lossy file's values already, so it has no classes to keep. */
export function needsOverviewCheck({ levels, lossy, overviewsKeepValues }: Header): boolean {
  return levels.length > 1 && !lossy && overviewsKeepValues === undefined;
}

/** The levels that may be drawn. Under `nearest`, overviews that may blend classes are passed over. */
export function usableLevels(header: Header, resampling: Resampling): readonly Level[] {
  const { levels, overviewsKeepValues, colorModel } = header;
  const mayBlend = overviewsKeepValues === false || (needsOverviewCheck(header) && colorModel !== "palette");
  return resampling === "nearest" && mayBlend ? levels.slice(0, 1) : levels;
}

/** A catalog's automatic stretch: one range, or one for each `sampleKind` where one cannot serve them all. */
export type Stretch = Range | Readonly<Record<string, Range>>;

/** Samples of one kind mean the same when they are equal. */
export function sampleKind(header: Header, bands?: readonly number[]): string {
  return `${header.type} ${scalingOf(header, (bands ?? header.defaultBands)?.[0] ?? 0)}`;
}

export function isOneRange(stretch: Stretch | undefined): stretch is Range | undefined {
  return !stretch || Array.isArray(stretch);
}
