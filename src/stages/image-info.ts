import { PICTURE, type PixelFormat } from "../raster/raster.js";
import type { Georeference } from "./georeference.js";

/** `picture` is premultiplied RGBA, ready to show. `bands` has no colour meaning of its own. */
export type ColorModel = "gray" | "min-is-white" | "rgb" | "palette" | "bands" | "picture";

/** A sample stands for `sample * scale + offset`. */
export type Scaling = readonly [scale: number, offset: number];

/** What a stage's pixels mean. */
export interface ImageInfo extends PixelFormat, Georeference {
  /** How many of each sample's bits are used. */
  readonly bitsPerSample: number;
  readonly colorModel: ColorModel;
  /** Counted from 0. */
  readonly alphaBand?: number;
  /** The alpha that is opaque, where that is not the greatest value of its bits. */
  readonly opaque?: number;
  /** Whether the colours are already multiplied by that alpha band. */
  readonly premultiplied?: boolean;
  /** One value for all bands, or one for each. */
  readonly noData?: readonly number[];
  /** Straight RGBA for each index. */
  readonly palette?: Uint8Array;
  /** Whether compression has changed the samples, so that no-data is only near its value. */
  readonly lossy?: boolean;
  /** Whether a value between two samples means nothing, as with a palette. */
  readonly categorical?: boolean;
  /** Whether its one band of float32 is scaled in that type, and not in doubles. */
  readonly blendsInFloat32?: boolean;
  /** The one or three that the file asks to have shown, where those are not the first. */
  readonly defaultBands?: readonly number[];
  /** One for each band. It is empty for a band that has none. */
  readonly bandNames?: readonly string[];
  /** One for each band. */
  readonly scaling?: readonly Scaling[];
  /** By the first band's sample. */
  readonly classNames?: Readonly<Record<number, string>>;
  /** Names the rules by which a reader read this file otherwise than an earlier release did. It enters its keys. */
  readonly correction?: string;
}

/** What painters and band maths read. */
export const VALUES: ImageInfo = { type: "float32", bands: 1, masked: true, bitsPerSample: 32, colorModel: "gray" };

export function withCorrection(info: ImageInfo, rule: string | false | undefined): ImageInfo {
  return rule ? { ...info, correction: joinCorrections(info.correction, rule) } : info;
}

/** Undefined if there are none, so that keys stay as they were. */
export function joinCorrections(...rules: readonly (string | false | undefined)[]): string | undefined {
  return rules.filter(Boolean).join(" ") || undefined;
}

export function pictureInfo(place: Georeference = {}): ImageInfo {
  const { transform, crs } = place;
  return { ...PICTURE, bitsPerSample: 8, colorModel: "picture", alphaBand: 3, premultiplied: true, transform, crs };
}
