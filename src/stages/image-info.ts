import { PICTURE, type PixelFormat } from "../raster/raster.js";
import type { Georeference } from "./georeference.js";

/** `picture` is premultiplied RGBA, ready to show. `bands` has no colour meaning of its own. */
export type ColorModel = "gray" | "min-is-white" | "rgb" | "palette" | "bands" | "picture";

/** What a stage's pixels mean. */
export interface ImageInfo extends PixelFormat, Georeference {
  /** How many of each sample's bits are used. */
  readonly bitsPerSample: number;
  readonly colorModel: ColorModel;
  /** Counted from 0. */
  readonly alphaBand?: number;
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
}

export function pictureInfo(place: Georeference = {}): ImageInfo {
  const { transform, crs } = place;
  return { ...PICTURE, bitsPerSample: 8, colorModel: "picture", alphaBand: 3, premultiplied: true, transform, crs };
}
