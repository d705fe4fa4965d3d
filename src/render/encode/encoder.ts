import type { Rect } from "../../geo/rect.js";
import type { BandFiller } from "../../raster/planes.js";
import type { Raster } from "../../raster/raster.js";
import type { Place } from "../../stages/image-info.js";
import type { RenderJob } from "../job.js";

/** Takes a picture strip by strip, top to bottom, so that a large one need never be in memory whole. */
export interface Encoder {
  /** Premultiplied, with no gap between rows. All strips but the last are as tall, a multiple of 16. It may be altered. */
  add(strip: Raster): Promise<void> | void;
  /** In place of `add`, for an opaque strip, where the format is one that stores planes. */
  addPlanes?(strip: Rect, fill: BandFiller): void;
  finish(): Promise<readonly Uint8Array[]> | readonly Uint8Array[];
}

export interface EncoderKind {
  readonly mediaType: string;
  readonly hasTransparency: boolean;
  /** In pixels, where the format has a limit below ours. */
  readonly longestSide?: number;
  create(job: RenderJob, place: Place): Encoder;
}
