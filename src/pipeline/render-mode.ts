import { unsupported } from "../base/errors.js";
import { hashOf } from "../base/hash.js";
import type { Catalog } from "../catalog/catalog.js";
import type { ImagerySettings } from "../catalog/imagery-settings.js";
import { displayOptions } from "../catalog/imagery-settings.js";
import type { Header } from "../catalog/index/header.js";
import type { Item } from "../catalog/index/item.js";
import type { StyleSettings } from "../config/settings/styles.js";
import type { DisplayOptions } from "../stages/display.js";
import type { Georeference } from "../stages/georeference.js";
import { type ImageInfo, pictureInfo } from "../stages/image-info.js";
import type { MergeMethod } from "../stages/merge/merge-method.js";
import { VALUES } from "../stages/paint/painted.js";
import { BLOCKY_SCALE, type Sampling } from "../stages/resample/kernel-choice.js";
import { Samples } from "../stages/samples.js";
import type { Stage } from "../stages/stage.js";
import { ItemPicture, type ItemSource, ItemStage } from "./item-stage.js";

/** What a catalog's files are turned into before they are mosaicked: pictures, or their own values. */
export interface RenderMode {
  /** Styles that have the same one share their stages and overviews. */
  readonly stamp: string;
  /** Whether pixels near no-data are left out even where the mosaic has nothing beneath them. */
  readonly isBare?: boolean;
  /** Whether coarser files are enlarged smoothly into the mosaic, for a hillshade. */
  readonly keepsSlopes?: boolean;
  /** By default, the first opaque pixel wins. */
  readonly merge?: MergeMethod;
  info(place: Georeference): ImageInfo;
  /** An archive's older files may lack a band that a style needs. */
  shows(header: Header): boolean;
  stage(item: Item, source: ItemSource, fuzziness: number): Stage;
}

export function renderModeOf({ settings: catalog, snapshot }: Catalog, style?: StyleSettings): RenderMode {
  if (!style || style.type === "bands") {
    const display = displayOptions(
      catalog,
      style ? snapshot.styleRanges?.get(style.name) : snapshot.automaticRange,
      style,
    );
    return {
      stamp: JSON.stringify(display),
      info: pictureInfo,
      shows: (header) => !display.bands?.some((band) => band >= header.bands),
      stage: (item, source, fuzziness) => new ItemPicture(item, source, { ...display, fuzziness }),
    };
  }
  const shown = displayOptions(catalog, undefined, style);
  const band = shown.bands?.[0] ?? 0;
  const isMixed = snapshot.mosaics.some(({ coarsestScale }) => coarsestScale > BLOCKY_SCALE);
  const keepsSlopes = isMixed && samplingFor(catalog, style).keepsSlopes;
  return { ...valuesMode([band], VALUES, shown), keepsSlopes, shows: (header) => band < header.bands };
}

export function samplingFor({ resampling }: ImagerySettings, style?: StyleSettings): Sampling {
  return { resampling, keepsSlopes: style?.type === "hillshade" && resampling === "bilinear" };
}

/** These bands' own values, as `format`. A file that lacks one of them, or has another palette, fails to draw. */
export function valuesMode(bands: readonly number[], format: ImageInfo, shown: DisplayOptions): RenderMode {
  const validity = { bands: shown.bands, noData: shown.noData, blackIsNoData: shown.blackIsNoData };
  const stamp = `values ${hashOf(JSON.stringify([bands, format, validity]))}`;
  const info = ({ transform, crs }: Georeference): ImageInfo => ({ ...format, transform, crs });
  const samplesOf = (reader: Stage, fuzziness: number): Stage => {
    const { palette } = reader.info;
    const needed = Math.max(...bands, ...(validity.bands ?? [])) + 1;
    if (needed > reader.info.bands) throw unsupported(`it has no band ${needed}`);
    if (format.palette && !(palette && Buffer.compare(palette, format.palette) === 0))
      throw unsupported("its palette differs from that of the other files");
    return new Samples(reader, { bands, type: format.type, validity: { ...validity, fuzziness } });
  };
  return {
    stamp,
    info,
    shows: () => true,
    stage: (item, source, fuzziness) =>
      new ItemStage(item, source, {
        info: info({ transform: item.transform, crs: item.header.crs }),
        stamp: `${stamp} ${fuzziness}`,
        apply: (reader) => samplesOf(reader, fuzziness),
      }),
  };
}
