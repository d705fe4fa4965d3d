import { unsupported } from "../base/errors.js";
import type { Catalog } from "../catalog/catalog.js";
import type { ImagerySettings } from "../catalog/imagery-settings.js";
import { type Header, scalingOf } from "../catalog/index/header.js";
import { itemsTouching } from "../catalog/index/search.js";
import type { LayerChoice } from "../layers/layer-choice.js";
import type { SampleType } from "../raster/sample-types.js";
import { bytesPerSample, isFloat } from "../raster/sample-types.js";
import type { ImageInfo } from "../stages/image-info.js";
import { commonType, everyBand, Samples } from "../stages/samples.js";
import { computedValues } from "./computed-values.js";
import type { ValueChoice } from "./job.js";
import { readerOf } from "./open-images.js";
import type { Pipelines } from "./pipelines.js";
import { sourceOf } from "./sources.js";

const USE_DISPLAY = "choose bands with --bands, or export the map's colours with --display";

export interface ValuesRequest {
  /** The top one first. Each has imagery at its time. With a style, the values are those that it paints. */
  readonly layers: readonly LayerChoice[];
  /** Counted from 0. By default, all. */
  readonly bands?: readonly number[];
}

/** What a job needs in order to ask for the layers' own values, and what those mean. The top file decides that. */
export async function describeValues(
  { layers, bands: chosen }: ValuesRequest,
  pipelines: Pipelines,
): Promise<{ values: ValueChoice; info: ImageInfo }> {
  const catalogs = { catalog: (name: string): Catalog => pipelines.catalog(name).catalog };
  if (layers.some((choice) => needsMaths(catalogs.catalog(choice.catalog), choice))) {
    const values = computedValues(layers, catalogs, false, chosen);
    return {
      values,
      info: { ...values.format, noData: [Number.NaN], bandNames: values.maths.results.map(({ text }) => text) },
    };
  }
  const sources = layers.map((choice) => sourceOf(choice, pipelines));
  const [{ pipeline, index }] = sources[0].mosaics;
  const { items, snapshot, settings } = pipeline.catalog;
  const top = await readerOf(pipeline.source, items.withId(snapshot.mosaics[index].top));
  const headers = sources.flatMap((source) => placedHeaders(source.pipeline.catalog));
  const most = Math.max(...headers.map(({ bands, hasAlpha }) => bands - Number(hasAlpha)));
  const fewest = Math.min(...headers.map(({ bands }) => bands));
  if (!chosen && most > fewest)
    throw unsupported(`the layer's files have from ${fewest} to ${most} bands; ${USE_DISPLAY}`);
  if (new Set(headers.map(({ colorModel }) => colorModel === "palette")).size > 1)
    throw unsupported("only some of the layer's files have a palette; export the map's colours with --display");
  const bands = chosen ?? everyBand({ bands: fewest });
  const isScaled = new Set(headers.map((header) => String(bands.map((band) => scalingOf(header, band))))).size > 1;
  const type = commonType([...headers.map((header) => header.type), ...(isScaled ? ["float32" as const] : [])]);
  const meaning = withAlphaOf(settings, new Samples(top, { bands, type, isScaled }).info);
  const { palette, alphaBand, premultiplied } = meaning;
  const format: ImageInfo = {
    type,
    palette,
    alphaBand,
    premultiplied,
    bands: bands.length,
    masked: true,
    bitsPerSample: 8 * bytesPerSample(type),
    colorModel: palette ? "palette" : bands.length === 1 ? "gray" : "bands",
    scaling: isScaled ? [] : undefined,
  };
  const bitsPerSample = Math.max(meaning.bitsPerSample, ...headers.map((header) => header.bitsPerSample));
  const noData = settings.noData ? declaredNoData(settings.noData, snapshot.items.headers, type) : meaning.noData;
  return { values: { bands, format }, info: { ...meaning, bitsPerSample, noData } };
}

/** Whether the samples as they are stored would not be the values that were asked for. */
function needsMaths({ bands }: Catalog, { style, overrides }: LayerChoice): boolean {
  const isRuled = bands.bands.some(({ rule }) => (rule?.scale ?? rule?.offset ?? rule?.noData) !== undefined);
  const { mask, ...others } = overrides ?? {};
  return !!style || Object.values(others).some((one) => one !== undefined) || bands.hasScenes || isRuled;
}

/** A quality mask that is left off the map has no say in the bands or the type. */
function placedHeaders({ snapshot, items }: Catalog): readonly Header[] {
  const { headers } = snapshot.items;
  const unplaced = new Set(snapshot.unplaced.map(({ path }) => items.find(path)?.header));
  for (const id of unplaced.size ? snapshot.mosaics.flatMap((mosaic) => itemsTouching(mosaic)) : [])
    unplaced.delete(items.withId(id).header);
  return headers.filter((header) => !unplaced.has(header));
}

function withAlphaOf({ alpha }: ImagerySettings, info: ImageInfo): ImageInfo {
  return alpha === false ? { ...info, alphaBand: undefined } : info;
}

/**
 * A catalog's `NoData` replaces the value that its files declare. GDAL judges each band by itself, and would lose the
 * red of pure red to a white no-data, so with several bands only the mask tells.
 */
function declaredNoData(noData: number[], headers: readonly Header[], type: SampleType): number[] | undefined {
  const isOneValue = noData.length === 1 && headers.every((header) => header.bands === 1);
  return isOneValue && holds(type, noData[0]) ? noData : undefined;
}

/** One `NoData` in `Globals` may meet types that have no such value. */
function holds(type: SampleType, value: number): boolean {
  if (isFloat(type)) return true;
  const count = 2 ** (8 * bytesPerSample(type));
  const least = type.startsWith("int") ? -count / 2 : 0;
  return Number.isInteger(value) && value >= least && value < least + count;
}
