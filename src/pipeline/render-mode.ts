import { unsupported } from "../base/errors.js";
import { hashOf } from "../base/hash.js";
import type { Catalog } from "../catalog/catalog.js";
import { displayOptions } from "../catalog/imagery-settings.js";
import { type Header, isOneRange, keepsAlphaUnder, sampleKind, scalingOf } from "../catalog/index/header.js";
import type { Item } from "../catalog/index/item.js";
import type { StyleSettings } from "../config/settings/styles.js";
import type { Resampling } from "../raster/resampling.js";
import { isFloat } from "../raster/sample-types.js";
import { rangeOf } from "../raster/values.js";
import type { DisplayOptions } from "../stages/display.js";
import type { Georeference } from "../stages/georeference.js";
import { type ImageInfo, pictureInfo, VALUES } from "../stages/image-info.js";
import { showsRelief } from "../stages/paint/painter.js";
import { BLOCKY_SCALE, type Sampling } from "../stages/resample/kernel-choice.js";
import { Samples } from "../stages/samples.js";
import type { Stage } from "../stages/stage.js";
import { ItemPicture, type ItemSource, ItemStage } from "./item-stage.js";

/** What a catalog's files are turned into before they are mosaicked: pictures, or their own values. */
export type RenderMode = FileMode | ComposedMode;

/** It makes a stage of one file. */
export interface FileMode extends ModeFacts {
  stage(item: Item, source: ItemSource, fuzziness: number): ItemStage;
}

/** It makes a stage of several bands or files, which may first have to be opened. */
export interface ComposedMode extends ModeFacts {
  /** Undefined if the item lacks a band. */
  compose(item: Item, kit: StageKit, fuzziness: number): Promise<PlacedStage | undefined>;
}

/** A stage on the grid of a file. */
export interface PlacedStage {
  readonly file: Item;
  readonly stage: Stage;
}

export interface StageKit {
  readonly source: ItemSource;
  /** Gives a file's stage the levels that it lacks. */
  withLevels(stage: ItemStage): PlacedStage;
}

interface ModeFacts {
  /** Styles that have the same one share their stages and overviews. */
  readonly stamp: string;
  /** Whether pixels near no-data are left out even where the mosaic has nothing beneath them. */
  readonly isBare?: boolean;
  /** Whether coarser files are enlarged smoothly into the mosaic, for a hillshade. */
  readonly keepsSlopes?: boolean;
  /** In place of the catalog's. */
  readonly resampling?: Resampling;
  info(place: Georeference): ImageInfo;
  /** An archive's older files may lack a band that a style needs. */
  shows(header: Header): boolean;
}

/** For files that are each an image, and a style that has no band maths. */
export function renderModeOf({ settings: catalog, snapshot }: Catalog, style?: StyleSettings): FileMode {
  const shown = displayOptions(catalog, undefined, style);
  const { headers } = snapshot.items;
  // Under the catalog's own Bands, each file's header has this correction.
  const alphaCorrection = (header: Header): string =>
    shown.bands && keepsAlphaUnder(shown.bands, header) && !header.correction?.includes("alpha-under-bands")
      ? " alpha"
      : "";
  if (!style || style.type === "bands") {
    const stretch = style?.name ? snapshot.styleRanges?.get(style.name) : snapshot.automaticRange;
    return {
      stamp: JSON.stringify({ ...shown, automaticRange: stretch }) + correctionAmong(headers, alphaCorrection),
      info: pictureInfo,
      shows: (header) => !shown.bands?.some((band) => band >= header.bands),
      stage(item, source, fuzziness) {
        const automaticRange = isOneRange(stretch) ? stretch : stretch[sampleKind(item.header, shown.bands)];
        return new ItemPicture(item, source, { ...shown, automaticRange, fuzziness }, alphaCorrection(item.header));
      },
    };
  }
  const band = shown.bands?.[0] ?? 0;
  const isScaled = (header: Header): boolean => paintsScaled(style, header, band);
  const correctionOf = (header: Header): string => alphaCorrection(header) + (isScaled(header) ? " scaled" : "");
  const mode = valuesMode([band], VALUES, shown, { isScaled, correctionOf });
  const keepsSlopes = keepsSlopesIn({ settings: catalog, snapshot }, style);
  const stamp = mode.stamp + correctionAmong(headers, correctionOf);
  return { ...mode, stamp, keepsSlopes, shows: (header) => band < header.bands };
}

/** What an earlier release drew wrongly in one style only is retired in that style only. */
function correctionAmong(headers: readonly Header[], correctionOf: (header: Header) => string): string {
  return [...new Set(headers.map(correctionOf))].sort().join("");
}

/** A ramp whose stops span far more than the scaled samples can was written for the samples themselves. */
function paintsScaled({ type, stops }: StyleSettings, header: Header, band: number): boolean {
  const [scale, offset] = scalingOf(header, band);
  if (scale === 1 && offset === 0) return false;
  if (type !== "ramp" || isFloat(header.type)) return true;
  const [values, [least, most]] = [stops.map(({ value }) => value), rangeOf(header.type)];
  return Math.max(...values) - Math.min(...values) <= 2 * (most - least) * Math.abs(scale);
}

/** How each file's values are taken. */
interface FileRules {
  isScaled(header: Header): boolean;
  correctionOf(header: Header): string;
}

export function samplingFor(resampling: Resampling, style?: StyleSettings): Sampling {
  return { resampling, keepsSlopes: showsRelief(style) && resampling === "bilinear" };
}

/** Whether a style needs a catalog's coarser files enlarged smoothly. */
export function keepsSlopesIn(
  { settings, snapshot }: Pick<Catalog, "settings" | "snapshot">,
  style?: StyleSettings,
): boolean {
  const { keepsSlopes } = samplingFor(settings.resampling, style);
  return !!keepsSlopes && snapshot.mosaics.some(({ coarsestScale }) => coarsestScale > BLOCKY_SCALE);
}

/** These bands' own values, as `format`. A file that lacks one of them, or has another palette, fails to draw. */
export function valuesMode(
  bands: readonly number[],
  format: ImageInfo,
  shown: DisplayOptions,
  rules?: FileRules,
): FileMode {
  const validity = { bands: shown.bands, noData: shown.noData, blackIsNoData: shown.blackIsNoData, alpha: shown.alpha };
  const stamp = `values ${hashOf(JSON.stringify([bands, format, validity]))}`;
  const info = ({ transform, crs }: Georeference): ImageInfo => ({ ...format, transform, crs });
  const samplesOf = (reader: Stage, header: Header, fuzziness: number): Stage => {
    const { palette } = reader.info;
    const needed = Math.max(...bands, ...(validity.bands ?? [])) + 1;
    if (needed > reader.info.bands) throw unsupported(`it has no band ${needed}`);
    if (format.palette && !(palette && Buffer.compare(palette, format.palette) === 0))
      throw unsupported("its palette differs from that of the other files");
    // Files whose scales differ are exported as the values that they stand for.
    const isScaled = rules ? rules.isScaled(header) : format.scaling?.length === 0;
    return new Samples(reader, { bands, isScaled, type: format.type, validity: { ...validity, fuzziness } });
  };
  return {
    stamp,
    info,
    shows: () => true,
    stage: (item, source, fuzziness) =>
      new ItemStage(item, source, {
        info: info({ transform: item.transform, crs: item.header.crs }),
        stamp: `${stamp} ${fuzziness}${rules?.correctionOf(item.header) ?? ""}`,
        apply: (reader) => samplesOf(reader, item.header, fuzziness),
      }),
  };
}
