import { badArgument } from "../base/errors.js";
import type { Rect } from "../geo/rect.js";
import { type Paint, paint } from "../raster/paint.js";
import type { Raster } from "../raster/raster.js";
import { isFloat } from "../raster/sample-types.js";
import type { ValidityRule } from "../raster/validity.js";
import { subsetOf } from "./band-subset.js";
import { type ImageInfo, pictureInfo } from "./image-info.js";
import type { ReadContext } from "./read-context.js";
import { Filter, type Stage, stamped } from "./stage.js";

export type Range = readonly [minimum: number, maximum: number];

export interface DisplayOptions {
  /** One or three, counted from 0. */
  readonly bands?: readonly number[];
  /** Whether the file's alpha band counts. By default it does, unless `bands` are named in a file of four. */
  readonly alpha?: boolean;
  readonly range?: Range;
  /** Used, where there is no `range`, for samples wider than a byte. */
  readonly automaticRange?: Range;
  /** Replaces the file's own. */
  readonly noData?: readonly number[];
  /** Applies to files that have no transparency of their own. */
  readonly blackIsNoData?: boolean;
  /** Integer samples within this distance of no-data count as no-data. */
  readonly fuzziness?: number;
}

/** With more bands than this, no-data is judged by those in use, so that the others need not be read. */
const MOST_BANDS_TESTED = 8;
export const GREATEST_FLOAT32 = 3.4028234663852886e38;
/** GDAL's own tolerance for a float that is no-data. */
const FLOAT_TOLERANCE = 2 ** -21;
/** Writers round the greatest float to as few as six digits. */
const ROUNDING = 1e-5;

/** Turns any image into a picture. */
export class Display extends Filter {
  private readonly options: DisplayOptions;
  private readonly how: Paint;
  private readonly shown: Stage;

  constructor(source: Stage, options: DisplayOptions = {}) {
    super(source, pictureInfo(source.info));
    this.options = options;
    const { info } = source;
    const {
      stage,
      bands,
      rule: validity,
    } = subsetOf(source, shownBands(info, options.bands), validityRule(info, options));
    this.shown = stage;
    const palette = info.colorModel === "palette" ? info.palette : undefined;
    this.how = {
      bands,
      range: shownRange(info, options),
      palette,
      validity,
      premultiplied: !!(validity.alpha && info.premultiplied),
    };
  }

  override draw(target: Raster, level: number, context: ReadContext): Promise<void> {
    return this.shown.visit(target, level, context, (rect, piece) => {
      if (piece) paint(piece, this.how, target.window(rect));
      else target.window(rect).clear();
    });
  }

  override prefetch(region: Rect, level: number, context: ReadContext): void {
    this.shown.prefetch(region, level, context);
  }

  override fingerprint(region: Rect, level: number): string {
    return stamped(this.source.fingerprint(region, level), JSON.stringify(this.options));
  }
}

export function shownBands(info: ImageInfo, chosen?: readonly number[]): readonly number[] {
  if (chosen?.some((band) => band >= info.bands)) {
    throw badArgument(
      "Bands",
      chosen.map((band) => band + 1),
      `bands from 1 to ${info.bands}`,
    );
  }
  const colours = colourBands(info);
  return chosen ?? info.defaultBands ?? colours.slice(0, colours.length >= 3 && info.colorModel !== "palette" ? 3 : 1);
}

export function needsStretch(info: Pick<ImageInfo, "type" | "colorModel">): boolean {
  return info.type !== "uint8" && info.colorModel !== "palette";
}

/** The fourth of four bands is often infrared that a program has tagged as alpha. */
export function usedAlphaBand(
  info: Pick<ImageInfo, "bands" | "alphaBand">,
  options: DisplayOptions,
): number | undefined {
  const { bands, alphaBand } = info;
  if (options.alpha) return alphaBand;
  const isCancelled =
    options.alpha === false || (options.bands && (bands === 4 || options.bands.includes(alphaBand ?? -1)));
  return isCancelled ? undefined : alphaBand;
}

/** `kept` are bands that are used though they are not shown. */
export function validityRule(info: ImageInfo, options: DisplayOptions, kept: readonly number[] = []): ValidityRule {
  const shown = shownBands(info, options.bands);
  const alphaBand = usedAlphaBand(info, options);
  const alpha = alphaBand === undefined ? undefined : { band: alphaBand, opaque: info.opaque ?? fullScale(info) };
  const declared = options.noData ?? info.noData;
  const stored = (value: number): number => (info.type === "float32" ? Math.fround(value) : value);
  let noData: ValidityRule["noData"] = [];
  if (declared?.length === 3 && info.colorModel === "palette") noData = paletteSamples(info, shown, declared);
  else if (declared?.length === 1) noData = colourBands(info).map((band) => ({ band, value: stored(declared[0]) }));
  else if (declared) noData = declared.slice(0, info.bands).map((value, band) => ({ band, value: stored(value) }));
  else if (options.blackIsNoData && !alpha && !info.masked) noData = blackSamples(info, shown);
  if (info.bands > MOST_BANDS_TESTED) {
    const used = new Set([...shown, ...kept]);
    const tested = noData.filter(({ band }) => used.has(band));
    if (tested.length > 0) noData = tested;
  }
  if (noData.length === 0 && isFloat(info.type)) noData = shown.map((band) => ({ band, value: Number.NaN }));
  // Neighbouring indexes are unrelated colours, and a float's whole range may lie within the radius.
  const isMeasure =
    info.colorModel !== "palette" &&
    info.bitsPerSample >= 8 &&
    !isFloat(info.type) &&
    (!!options.noData || !hasImpossibleNoData(info));
  return { alpha, noData, radius: isMeasure ? (options.fuzziness ?? 0) : isFloat(info.type) ? toleranceOf(noData) : 0 };
}

/** ArcGIS gives a JPEG the no-data value 256 to say that it has none. Its white is not a blurred no-data. */
export function hasImpossibleNoData({ type, lossy, noData }: ImageInfo): boolean {
  return type === "uint8" && !!lossy && !!noData?.some((value) => value === 256 || value === -1);
}

export function isNearGreatestFloat32(value: number): boolean {
  return Math.abs(Math.abs(value) / GREATEST_FLOAT32 - 1) < ROUNDING;
}

function toleranceOf(noData: ValidityRule["noData"]): number {
  const least = Math.min(...noData.map(({ value }) => Math.abs(value)));
  // The kernel squares distances, which must not overflow.
  if (!(least < 1e150)) return 0;
  return least * (isNearGreatestFloat32(least) ? ROUNDING : FLOAT_TOLERANCE) * Math.sqrt(noData.length);
}

function blackSamples(info: ImageInfo, shown: readonly number[]): ValidityRule["noData"] {
  if (info.colorModel === "palette" && info.palette) return paletteSamples(info, shown, [0, 0, 0]);
  return shown.map((band) => ({ band, value: info.colorModel === "min-is-white" ? fullScale(info) : 0 }));
}

function paletteSamples(
  { palette }: ImageInfo,
  [band]: readonly number[],
  colour: readonly number[],
): ValidityRule["noData"] {
  const at = palette?.findIndex((_, i) => i % 4 === 0 && colour.every((value, k) => palette[i + k] === value)) ?? -1;
  return at < 0 ? [] : [{ band, value: at / 4 }];
}

export function colourBands(info: Pick<ImageInfo, "bands" | "alphaBand">): number[] {
  return Array.from({ length: info.bands }, (_, band) => band).filter((band) => band !== info.alphaBand);
}

export function fullScale(info: ImageInfo): number {
  return isFloat(info.type) ? 255 : 2 ** (info.bitsPerSample - (info.type.startsWith("int") ? 1 : 0)) - 1;
}

function shownRange(info: ImageInfo, { range, automaticRange }: DisplayOptions): Paint["range"] {
  const [low, high] = range ?? (needsStretch(info) ? automaticRange : undefined) ?? [0, fullScale(info)];
  return info.colorModel === "min-is-white" ? [high, low] : [low, high];
}
