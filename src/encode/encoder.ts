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

/** Takes a picture strip by strip, so that a large one need never be in memory whole. */
export interface Encoder {
  /** Premultiplied, with no gap between rows. All strips but the lowest are as tall, a multiple of 16. It may be altered. */
  add(strip: Raster): Promise<void> | void;
  /** In place of `add`, for an opaque strip, where the format is one that stores planes. */
  addPlanes?(strip: Rect, fill: StripFiller): void;
  /** Hands over the bytes that are final so far, where the format can be sent before it is whole. */
  take?(): Uint8Array[];
  /** Gives all that was not taken. */
  finish(signal?: AbortSignal): Promise<readonly Uint8Array[]> | readonly Uint8Array[];
}

export interface EncoderKind {
  readonly mediaType: string;
  readonly hasTransparency: boolean;
  /** Whether `quality` changes what it writes. */
  readonly isLossy?: boolean;
  /** Whether its encoder has `take`. */
  readonly streams?: boolean;
  /** Whether it takes its strips from the bottom up. */
  readonly isBottomUp?: boolean;
  readonly isGeoreferenced?: boolean;
  /** In pixels, where the format has a limit below ours. */
  readonly longestSide?: number;
  create(encoding: Encoding, place: Georeference): Encoder;
}

/** In a buffer of its own, which can be handed to another thread without a copy. */
export function joined(parts: readonly Uint8Array[]): Uint8Array {
  const [first] = parts;
  if (parts.length === 1 && first.buffer.byteLength === first.length && first.buffer instanceof ArrayBuffer)
    return first;
  const body = Buffer.allocUnsafeSlow(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    body.set(part, at);
    at += part.length;
  }
  return body;
}
