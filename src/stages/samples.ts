import type { Rect } from "../geo/rect.js";
import type { Raster } from "../raster/raster.js";
import { bytesPerSample, isFloat, type SampleType } from "../raster/sample-types.js";
import { computeMask, type ValidityRule } from "../raster/validity.js";
import { convertBand, copyBands } from "../raster/values.js";
import { type BandSubset, subsetOf } from "./band-subset.js";
import { type DisplayOptions, shownBands, validityRule } from "./display.js";
import type { ImageInfo, Scaling } from "./image-info.js";
import type { ReadContext } from "./read-context.js";
import { Filter, type Stage, stamped } from "./stage.js";

export interface SampleOptions {
  /** Counted from 0. All of them, if it is left out. */
  readonly bands?: readonly number[];
  /** Values are rounded and clamped to it. The source's own, if it is left out. */
  readonly type?: SampleType;
  /** A pixel is valid where a picture with these options would show it. */
  readonly validity?: DisplayOptions;
  /** Whether the file's scale and offset are applied. */
  readonly isScaled?: boolean;
  /** For every band, in place of the file's own. */
  readonly scaling?: Scaling;
  /** Whether no-data is judged by the chosen bands alone, as GDAL does, and not by the whole pixel. */
  readonly testsOwnBands?: boolean;
}

/** An image's own values, with its no-data, alpha and mask turned into one mask, so that they can be resampled. */
export class Samples extends Filter {
  private readonly options: SampleOptions;
  private readonly subset: BandSubset;
  private readonly scaling: readonly Scaling[] | undefined;

  constructor(source: Stage, options: SampleOptions = {}) {
    const bands = shownBands(source.info, options.bands ?? everyBand(source.info));
    const info = selectedInfo(source.info, bands, options.type);
    super(source, options.isScaled ? { ...info, scaling: undefined } : info);
    this.options = options;
    const rule = validityRule(source.info, options.validity ?? {}, bands);
    const noData = options.testsOwnBands ? ownNoData(rule, bands, source.info) : rule.noData;
    this.subset = subsetOf(source, bands, { ...rule, noData });
    this.scaling = options.isScaled ? bands.map((_, i) => options.scaling ?? info.scaling?.[i] ?? [1, 0]) : undefined;
  }

  override draw(target: Raster, level: number, context: ReadContext): Promise<void> {
    return this.subset.stage.visit(target, level, context, (rect, piece) => {
      if (piece) this.convert(piece, target.window(rect));
      else target.window(rect).clear();
    });
  }

  override prefetch(region: Rect, level: number, context: ReadContext): void {
    this.subset.stage.prefetch(region, level, context);
  }

  override fingerprint(region: Rect, level: number): string {
    return stamped(this.source.fingerprint(region, level), `samples ${JSON.stringify(this.options)}`);
  }

  private convert(piece: Raster, target: Raster): void {
    const { bands, rule } = this.subset;
    computeMask(piece, rule, target.mask as Raster);
    const { type } = piece.format;
    if (
      type === this.info.type &&
      (!this.scaling || this.scaling.every(([scale, offset]) => scale === 1 && offset === 0))
    ) {
      copyBands(piece, bands, target);
      return;
    }
    for (const [i, band] of bands.entries()) convertBand(piece, band, target, i, this.scaling?.[i]);
  }
}

/** A colour that stands for no-data, which has a value for each band, is still judged whole. */
function ownNoData({ noData }: ValidityRule, bands: readonly number[], info: ImageInfo): ValidityRule["noData"] {
  if (info.type === "uint8" && (info.noData?.length ?? 0) > 1) return noData;
  const own = noData.filter(({ band }) => bands.includes(band));
  return own.length > 0 || !isFloat(info.type) ? own : bands.map((band) => ({ band, value: Number.NaN }));
}

export function everyBand({ bands }: { readonly bands: number }): number[] {
  return Array.from({ length: bands }, (_, band) => band);
}

/** The narrowest type that holds every value of all of these, or else doubles. */
export function commonType(types: readonly SampleType[]): SampleType {
  const holds = (wide: SampleType, type: SampleType): boolean =>
    wide === type ||
    (bytesPerSample(wide) > bytesPerSample(type) &&
      (wide.startsWith("f") || type.startsWith("u") || (wide.startsWith("i") && type.startsWith("i"))));
  const candidates: SampleType[] = [...types, "int16", "int32", "float32"];
  return candidates.find((wide) => types.every((type) => holds(wide, type))) ?? "float64";
}

function selectedInfo(info: ImageInfo, bands: readonly number[], type: SampleType = info.type): ImageInfo {
  const alphaBand = bands.indexOf(info.alphaBand ?? -1);
  const colours = bands.length - Number(alphaBand >= 0);
  const keepsModel =
    info.colorModel === "rgb" ? colours >= 3 : info.colorModel === "bands" ? colours > 1 : colours === 1;
  const colorModel = keepsModel && info.colorModel !== "picture" ? info.colorModel : colours === 1 ? "gray" : "bands";
  const { noData, bandNames, scaling } = info;
  // An order that the caller chose is the order to show.
  const isInOrder = bands.every((band, i) => i === 0 || band > bands[i - 1]);
  const defaultBands = info.defaultBands?.map((band) => bands.indexOf(band));
  return {
    ...info,
    type,
    bands: bands.length,
    masked: true,
    bitsPerSample: type === info.type ? info.bitsPerSample : 8 * bytesPerSample(type),
    colorModel,
    palette: colorModel === "palette" ? info.palette : undefined,
    defaultBands: isInOrder && !defaultBands?.includes(-1) ? defaultBands : undefined,
    bandNames: bandNames && bands.map((band) => bandNames[band]),
    scaling: scaling && bands.map((band) => scaling[band]),
    classNames: bands[0] === 0 ? info.classNames : undefined,
    alphaBand: alphaBand < 0 ? undefined : alphaBand,
    noData: noData && noData.length > 1 ? bands.map((band) => noData[band] ?? noData[0]) : noData,
  };
}
