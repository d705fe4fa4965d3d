import { isFloat } from "../../raster/sample-types.js";
import { colourBands, GREATEST_FLOAT32, hasImpossibleNoData, isNearGreatestFloat32 } from "../../stages/display.js";
import { type ImageInfo, type Scaling, withCorrection } from "../../stages/image-info.js";

export const MOST_CLASSES = 65536;
const LONGEST_NAME = 256;

export interface DeclaredBand {
  /** GDAL's colour interpretation, in any case: `Red`, `Alpha`, `Undefined` and so on. */
  readonly colour?: string;
  readonly name?: string;
  readonly scale?: number;
  readonly offset?: number;
}

export interface DeclaredClass {
  readonly value: number;
  readonly name?: string;
  /** Red, green, blue and perhaps alpha, each from 0 to 255. */
  readonly colour?: readonly number[];
}

/** What one header or sidecar says of a file's bands. What it leaves out stays as it was. */
export interface Declaration {
  /** By band. It may have gaps. */
  readonly bands?: readonly (DeclaredBand | undefined)[];
  /** Counted from 0. */
  readonly defaultBands?: readonly number[];
  readonly classes?: readonly DeclaredClass[];
  /** One value for all bands, or one for each. */
  readonly bandNoData?: readonly number[];
  /** GDAL's NODATA_VALUES, which overrules that. */
  readonly noData?: readonly number[];
}

/** All that is declared of a file, the later over the earlier, is laid over what its layout implies. */
export function declared(own: ImageInfo, declarations: readonly Declaration[]): ImageInfo {
  const bands = Array.from({ length: declarations.length ? own.bands : 0 }, (_, band): DeclaredBand => {
    const said = declarations.flatMap((one) => Object.entries(one.bands?.[band] ?? {}));
    return Object.fromEntries(said.filter(([, value]) => value !== undefined));
  });
  const classes = declarations
    .flatMap((one) => one.classes ?? [])
    .filter(({ value }) => Number.isInteger(value) && value >= 0 && value < MOST_CLASSES);
  const noData = declarations.findLast((one) => one.noData)?.noData ?? own.noData;
  let info = withNoData(own, noData);
  if (bands.length === 0) return info;
  info = withAlpha(info, bands);
  info = withClasses(info, classes);
  return {
    ...info,
    defaultBands: defaultBandsOf(info, bands, declarations.findLast((one) => one.defaultBands)?.defaultBands),
    bandNames: bands.some(({ name }) => name) ? bands.map(({ name = "" }) => name.slice(0, LONGEST_NAME)) : undefined,
    scaling: scalingOf(bands),
  };
}

function withNoData(info: ImageInfo, noData: readonly number[] | undefined): ImageInfo {
  if (!noData) return info;
  const each = (values: readonly number[] = []): string =>
    String(colourBands(info).map((band) => values[values.length === 1 ? 0 : band]));
  // Such a value was once compared exactly, and so missed the samples that it stands for.
  const isRounded = (value: number): boolean =>
    isNearGreatestFloat32(value)
      ? Math.abs(info.type === "float32" ? Math.fround(value) : value) !== GREATEST_FLOAT32
      : info.type === "float64" && Math.abs(value) < GREATEST_FLOAT32 && Math.fround(value) !== value;
  const isCorrected =
    each(noData) !== each(info.noData) ||
    (isFloat(info.type) && noData.some(isRounded)) ||
    hasImpossibleNoData({ ...info, noData });
  return withCorrection({ ...info, noData }, isCorrected && "no-data");
}

function withAlpha(info: ImageInfo, bands: readonly DeclaredBand[]): ImageInfo {
  const isAlpha = ({ colour }: DeclaredBand, band: number): boolean =>
    colour ? colour.toLowerCase() === "alpha" : band === info.alphaBand;
  const found = bands.length > 1 ? bands.findIndex(isAlpha) : -1;
  const alphaBand = found < 0 ? undefined : found;
  if (alphaBand === info.alphaBand) return info;
  return withCorrection({ ...info, alphaBand, premultiplied: false }, "alpha");
}

function withClasses(info: ImageInfo, classes: readonly DeclaredClass[]): ImageInfo {
  if (classes.length === 0 || isFloat(info.type) || colourBands(info).length !== 1) return info;
  const names = classes.flatMap(({ value, name }) => (name ? [[value, name.slice(0, LONGEST_NAME)]] : []));
  const named = { ...info, classNames: names.length ? Object.fromEntries(names) : undefined };
  const coloured = classes.filter(({ colour }) => colour?.every((part) => part >= 0 && part <= 255));
  if (coloured.length === 0) return named;
  const palette = new Uint8Array(4 * (1 + coloured.reduce((most, { value }) => Math.max(most, value), 0)));
  for (const { value, colour = [] } of coloured)
    palette.set([colour[0], colour[1], colour[2], colour[3] ?? 255], 4 * value);
  // A TIFF pads its own table to the size of its type.
  if (info.palette && palette.every((byte, i) => byte === info.palette?.[i])) return named;
  return withCorrection({ ...named, colorModel: "palette", palette }, "palette");
}

function defaultBandsOf(
  info: ImageInfo,
  bands: readonly DeclaredBand[],
  asked?: readonly number[],
): readonly number[] | undefined {
  if (info.colorModel === "palette") return undefined;
  const labelled = (labelOf: (band: DeclaredBand, index: number) => string | undefined): number[] =>
    ["red", "green", "blue"].map((colour) =>
      bands.findIndex((band, i) => labelOf(band, i)?.trim().toLowerCase() === colour),
    );
  const implied = info.colorModel === "rgb" ? ["red", "green", "blue"] : [];
  const usual = colourBands(info);
  const chosen = [
    asked,
    labelled(({ colour }) => colour),
    labelled(({ colour }, band) => colour ?? implied[band]),
    labelled(({ name }) => name),
  ].find((list) => (list?.length === 1 || list?.length === 3) && list.every((band) => usual.includes(band)));
  return String(chosen) === String(usual.slice(0, usual.length < 3 ? 1 : 3)) ? undefined : chosen;
}

function scalingOf(bands: readonly DeclaredBand[]): Scaling[] | undefined {
  // A scale of 0 is how some writers say that there is none.
  const scaling = bands.map(({ scale, offset }): Scaling => [scale || 1, offset || 0]);
  return scaling.some(([scale, offset]) => scale !== 1 || offset !== 0) ? scaling : undefined;
}
