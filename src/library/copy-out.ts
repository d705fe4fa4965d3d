import { constants } from "node:buffer";
import { setMaxListeners } from "node:events";
import { SkyquiltError } from "../base/errors.js";
import { area, cellsTouching, intersect, type Rect } from "../geo/rect.js";
import { MASK, type PixelFormat, Raster } from "../raster/raster.js";
import { bytesPerSample, SAMPLE_ARRAYS } from "../raster/sample-types.js";
import { computeMask } from "../raster/validity.js";
import { Values } from "../raster/values.js";
import { validityRule } from "../stages/display.js";
import { LookAhead } from "../stages/look-ahead.js";
import type { ReadContext } from "../stages/read-context.js";
import { everyBand } from "../stages/samples.js";
import type { Stage } from "../stages/stage.js";
import type { Pixels, ReadOptions, Scene } from "./types.js";

const WINDOW_SAMPLES = 2 ** 20;
const WIDEST_WINDOW = 4096;
const TALLEST_WINDOW = 256;
/** So that a small scene reports progress too. */
const FEWEST_ROWS_OF_WINDOWS = 4;
const WINDOWS_AHEAD = 32;

export function pixelBytes({ bands, type }: Pick<PixelFormat, "bands" | "type">): number {
  return bands * bytesPerSample(type);
}

/** The greatest power of two that is at most `rows`, from 1 to 256, so that strips end where files' tiles do. */
export function roundRows(rows: number): number {
  return Math.min(TALLEST_WINDOW, 2 ** Math.max(0, Math.floor(Math.log2(rows))));
}

/** One read of a scene, which draws it window by window and counts its progress. */
export class Reading {
  readonly context: ReadContext;
  private readonly scene: Scene;
  private readonly onProgress: ReadOptions["onProgress"];
  private done = 0;

  constructor(scene: Scene, { signal, onProgress }: ReadOptions, readsAhead: boolean, checkOpen: () => void) {
    const check = (): void => {
      signal?.throwIfAborted();
      checkOpen();
    };
    this.scene = scene;
    this.onProgress = onProgress;
    // Each remote file listens to it, and the limit on listeners of the caller's own signal is not ours to raise.
    const own = signal && readsAhead ? AbortSignal.any([signal]) : undefined;
    if (own) setMaxListeners(0, own);
    this.context = { magnification: 1, readErrors: [], check, signal: own ?? signal, readsAhead };
    this.advance(0);
  }

  /** Draws a part of the scene into plain arrays. `fill` is the pixel for places with no imagery. */
  async copyOut(view: Stage, part: Rect, fill: readonly number[] | undefined): Promise<Pixels> {
    const { info } = view;
    const { x, y, width, height } = part;
    const bytes = allocate(part, pixelBytes(info));
    const mask = allocate(part, 1);
    const rule = validityRule(info, {}, everyBand(info));
    const filler = fill && packed(fill, info);
    const windows = this.windowsOf(part, info.bands);
    using ahead = new LookAhead<Rect>(this.context, (window, context) => view.prefetch(window, 0, context));
    for (const [i, window] of windows.entries()) {
      if (this.context.readsAhead) ahead.reach(window, () => windows.slice(i, i + WINDOWS_AHEAD));
      using samples = Raster.allocate(window, info);
      using validity = Raster.allocate(window, MASK);
      await view.draw(samples, 0, this.context);
      computeMask(samples, rule, validity);
      if (filler) fillInvalid(samples.bytes(), validity.bytes(), filler);
      copyRows(samples, bytes, part);
      copyRows(validity, mask, part);
      this.advance(area(window));
    }
    const data = new SAMPLE_ARRAYS[info.type](bytes.buffer);
    return { x, y, width, height, mag: this.scene.mag, bands: info.bands, type: info.type, data, mask };
  }

  private windowsOf(part: Rect, bands: number): Rect[] {
    const width = Math.min(WIDEST_WINDOW, Math.ceil(WINDOW_SAMPLES / 16 / bands));
    const fitting = WINDOW_SAMPLES / (Math.min(width, part.width) * bands);
    const rows = roundRows(Math.min(fitting, Math.max(16, this.scene.height / FEWEST_ROWS_OF_WINDOWS)));
    return cellsTouching(part, width, rows).map((cell) => intersect(cell, part) as Rect);
  }

  private advance(pixels: number): void {
    this.context.check();
    this.done += pixels;
    this.onProgress?.(this.done / area(this.scene));
    this.context.check();
  }
}

function allocate(rect: Rect, bytesEach: number): Uint8Array {
  const length = area(rect) * bytesEach;
  if (length <= Math.min(constants.MAX_LENGTH, 2 ** 32)) return new Uint8Array(length);
  const message = `${rect.width} × ${rect.height} pixels take ${length} bytes, too many at once; read them in strips`;
  throw new SkyquiltError("bad-argument", message);
}

function packed(pixel: readonly number[], { type, bands }: PixelFormat): Uint8Array {
  using values = new Values(bands);
  using raster = Raster.allocate({ x: 0, y: 0, width: 1, height: 1 }, { type, bands, masked: false });
  values.data.set(pixel);
  values.storeIn(raster);
  return Uint8Array.from(raster.bytes());
}

function fillInvalid(samples: Uint8Array, mask: Buffer, pixel: Uint8Array): void {
  const size = pixel.length;
  for (let i = mask.indexOf(0); i >= 0 && i < mask.length; i++) {
    if (mask[i] === 0) for (let byte = 0; byte < size; byte++) samples[i * size + byte] = pixel[byte];
  }
}

function copyRows(window: Raster, to: Uint8Array, whole: Rect): void {
  const from = window.bytes();
  const length = window.width * window.pixelBytes;
  for (let row = 0; row < window.height; row++) {
    const at = ((window.y - whole.y + row) * whole.width + window.x - whole.x) * window.pixelBytes;
    to.set(from.subarray(row * window.stride, row * window.stride + length), at);
  }
}
