import { flatten } from "../raster/picture-ops.js";
import type { Raster } from "../raster/raster.js";
import type { Georeference } from "../stages/georeference.js";
import type { Encoder, Encoding } from "./encoder.js";
import { OUTPUT_FORMATS } from "./formats.js";

/** A larger picture is drawn and encoded a strip at a time, so memory does not grow with it. */
const STRIP_PIXELS = 1 << 21;

export function stripHeightFor(width: number): number {
  return 16 * Math.max(1, Math.floor(STRIP_PIXELS / width / 16));
}

/** Encodes a premultiplied picture that comes in strips of `stripHeightFor` its width. */
export class PictureWriter {
  readonly stripHeight: number;
  /** Takes an opaque strip as planes, where the format is one that stores those. */
  readonly addPlanes: Encoder["addPlanes"];
  private readonly encoder: Encoder;
  private readonly background: number | undefined;

  constructor(encoding: Encoding, place: Georeference) {
    const { format, transparent, background } = encoding.output;
    const kind = OUTPUT_FORMATS[format];
    this.stripHeight = stripHeightFor(encoding.width);
    this.encoder = kind.create(encoding, place);
    this.addPlanes = this.encoder.addPlanes?.bind(this.encoder);
    this.background = transparent && kind.hasTransparency ? undefined : background;
  }

  /** The strip may be altered. */
  add(strip: Raster): Promise<void> | void {
    if (this.background !== undefined) flatten(strip, this.background);
    return this.encoder.add(strip);
  }

  take(): Uint8Array[] {
    return this.encoder.take?.() ?? [];
  }

  finish(signal?: AbortSignal): ReturnType<Encoder["finish"]> {
    return this.encoder.finish(signal);
  }
}
