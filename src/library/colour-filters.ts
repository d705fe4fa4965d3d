import { badArgument } from "../base/errors.js";
import { bytesPerSample, isFloat, SAMPLE_TYPES } from "../raster/sample-types.js";
import { rangeOf } from "../raster/values.js";
import { BandArithmetic, type Formula } from "../stages/band-arithmetic.js";
import type { ImageInfo } from "../stages/image-info.js";
import { everyBand, Samples } from "../stages/samples.js";
import { Relabelled } from "../stages/stage.js";
import { checkBands, checkRange, oneOf } from "./checks.js";
import { toDisplay } from "./display-filters.js";
import { derived, StageImage, stageOf } from "./stage-image.js";
import type { Image, Range, SampleType } from "./types.js";

export type ColorSpace = "gray" | "rgb" | "cmyk";

export interface StretchOptions {
  /** The samples that become the ends of `to`. By default the image's `dynamicRange`, or all that its bits hold. */
  readonly from?: Range;
  /** By default from 0 to the type's greatest value, or to 1 for floats. Samples beyond it are clamped. */
  readonly to?: Range;
  /** `uint8` by default. */
  readonly type?: SampleType;
}

const BANDS: Readonly<Record<ColorSpace, number>> = { gray: 1, rgb: 3, cmyk: 4 };
const SPACES: readonly ColorSpace[] = ["gray", "rgb", "cmyk"];
const NO_BAND_MEANING = { defaultBands: undefined, bandNames: undefined, scaling: undefined, classNames: undefined };
const UNSET = { background: undefined, dynamicRange: undefined };

/** Some of the bands, counted from 0, in any order. */
export function selectBands(image: Image, bands: readonly number[]): Image {
  const { stage, verbatim } = StageImage.partsOf(image);
  const chosen = checkBands(bands, image);
  const { background } = image;
  const samples = new Samples(stage, { bands: chosen });
  // With no colour beside it, alpha is all that there is to show or to measure.
  const isAlphaAlone = chosen.length === 1 && chosen[0] === image.alphaBand;
  return derived(image, {
    label: `select bands ${chosen.join(", ")}`,
    stage: isAlphaAlone
      ? new Relabelled(samples, { ...samples.info, colorModel: "gray", alphaBand: undefined })
      : samples,
    stamp: "",
    background: background && background.length > 1 ? chosen.map((band) => background[band] ?? 0) : background,
    verbatim,
  });
}

/** Maps one range of samples onto another, in a straight line. Alpha and no-data become the mask. */
export function stretch(image: Image, options: StretchOptions = {}): Image {
  const source = coloursOf(image);
  const type = oneOf("type", options.type ?? "uint8", SAMPLE_TYPES);
  if (image.colorModel === "palette") throw badArgument("The colour model", "palette", "samples that are measures");
  const { from = image.dynamicRange ?? [0, whiteOf(image)], to = [0, isFloat(type) ? 1 : rangeOf(type)[1]] } = options;
  checkRange("from", from);
  checkRange("to", to);
  const [[black, white], [low, high]] = [from, to];
  const gain = (high - low) / (white - black);
  const info = {
    ...source.info,
    type,
    bitsPerSample: 8 * bytesPerSample(type),
    noData: undefined,
    scaling: undefined,
    classNames: undefined,
  };
  const stage = new BandArithmetic(source, info, (samples, result) => {
    for (let i = 0; i < result.length; i++)
      result[i] = Math.max(low, Math.min(high, low + (samples[i] - black) * gain));
  });
  return derived(image, { label: `stretch ${from} to ${to}`, stage, stamp: "", ...UNSET, dynamicRange: [low, high] });
}

/** Converts colours by the plain formulas, at the same type. Alpha and no-data become the mask. */
export function transformColor(image: Image, to: ColorSpace, from?: ColorSpace): Image {
  if (image.colorModel === "palette") return transformColor(toDisplay(image), to, "rgb");
  const source = coloursOf(image);
  const { bands } = source.info;
  const space = oneOf("from", from ?? (bands >= 3 ? "rgb" : "gray"), SPACES);
  if (bands < BANDS[space]) throw badArgument("The number of bands", bands, `${BANDS[space]} for ${space}`);
  const colorModel = oneOf("to", to, SPACES) === "cmyk" ? "bands" : (to as "gray" | "rgb");
  const info: ImageInfo = { ...source.info, ...NO_BAND_MEANING, bands: BANDS[to], colorModel, noData: undefined };
  const stage = new BandArithmetic(source, info, conversion(source.info, space, to, whiteOf(image)));
  return derived(image, { label: `transform ${space} to ${to}`, stage, stamp: "", background: undefined });
}

function conversion(
  { bands, colorModel, defaultBands }: ImageInfo,
  from: ColorSpace,
  to: ColorSpace,
  white: number,
): Formula {
  const rgb = defaultBands?.length === 3 ? defaultBands : [0, 1, 2];
  return (samples, result) => {
    const channel = (at: number, i: number): number => {
      if (from === "cmyk") return ((white - samples[at + i]) * (white - samples[at + 3])) / white;
      return from === "rgb" ? samples[at + rgb[i]] : colorModel === "min-is-white" ? white - samples[at] : samples[at];
    };
    for (let at = 0, written = 0; written < result.length; at += bands, written += BANDS[to]) {
      const red = channel(at, 0);
      const green = channel(at, 1);
      const blue = channel(at, 2);
      const most = Math.max(red, green, blue);
      if (to === "gray") result[written] = 0.299 * red + 0.587 * green + 0.114 * blue;
      else {
        result[written] = to === "rgb" ? red : most && white * (1 - red / most);
        result[written + 1] = to === "rgb" ? green : most && white * (1 - green / most);
        result[written + 2] = to === "rgb" ? blue : most && white * (1 - blue / most);
        if (to === "cmyk") result[written + 3] = white - most;
      }
    }
  };
}

function coloursOf(image: Image): Samples {
  return new Samples(stageOf(image), { bands: everyBand(image).filter((band) => band !== image.alphaBand) });
}

function whiteOf({ type, bitsPerSample }: Image): number {
  return isFloat(type) ? 1 : 2 ** (bitsPerSample - Number(type.startsWith("int"))) - 1;
}
