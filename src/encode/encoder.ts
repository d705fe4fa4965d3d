import type { Rect } from "../geo/rect.js";
import type { StripFiller } from "../raster/planes.js";
import type { Raster } from "../raster/raster.js";
import type { Georeference } from "../stages/georeference.js";

export type OutputFormat = "jpeg" | "png" | "jpeg-png" | "webp" | "gif" | "bmp" | "tiff";

export interface Output {
  readonly format: OutputFormat;
  readonly quality: number;
  /** `0xRRGGBB`, beneath the picture unless that stays transparent. */
  readonly background: number;
  /** Formats that have no transparency ignore this. */
  readonly transparent: boolean;
  /** For WebP, which can be either. */
  readonly isLossless?: boolean;
}

export interface Encoding {
  readonly width: number;
  readonly height: number;
  readonly output: Output;
}

/** Takes a picture strip by strip, top to bottom, so that a large one need never be in memory whole. */
export interface Encoder {
  /** Premultiplied, with no gap between rows. All strips but the last are as tall, a multiple of 16. It may be altered. */
  add(strip: Raster): Promise<void> | void;
  /** In place of `add`, for an opaque strip, where the format is one that stores planes. */
  addPlanes?(strip: Rect, fill: StripFiller): void;
  finish(): Promise<readonly Uint8Array[]> | readonly Uint8Array[];
}

export interface EncoderKind {
  readonly mediaType: string;
  readonly hasTransparency: boolean;
  /** Whether `quality` changes what it writes. */
  readonly isLossy?: boolean;
  readonly isGeoreferenced?: boolean;
  /** In pixels, where the format has a limit below ours. */
  readonly longestSide?: number;
  create(encoding: Encoding, place: Georeference): Encoder;
}
