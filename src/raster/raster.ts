import { encloses, intersect, type Rect } from "../geo/rect.js";
import { Allocation, heapBuffer, heapBytes } from "./heap.js";
import { kernels } from "./kernels.js";
import { bytesPerSample, SAMPLE_ARRAYS, type SampleArray, type SampleType } from "./sample-types.js";

export interface PixelFormat {
  readonly type: SampleType;
  readonly bands: number;
  /** Whether a byte of validity, from 0 to 255, travels with each pixel. */
  readonly masked: boolean;
}

/** Premultiplied RGBA: the format that the SIMD kernels work in. */
export const PICTURE: PixelFormat = { type: "uint8", bands: 4, masked: false };
export const MASK: PixelFormat = { type: "uint8", bands: 1, masked: false };

/**
 * Interleaved pixels on the heap. A raster knows where it lies in its image, so windows and copies are given in the
 * image's coordinates. Hold an allocated one with `using`; a window lives no longer than its parent.
 */
export class Raster implements Rect, Disposable {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
  readonly format: PixelFormat;
  readonly pixelBytes: number;
  readonly address: number;
  readonly stride: number;
  readonly mask: Raster | undefined;
  private readonly allocation: Allocation | undefined;

  constructor(
    rect: Rect,
    format: PixelFormat,
    address: number,
    stride: number,
    mask?: Raster,
    allocation?: Allocation,
  ) {
    this.x = rect.x;
    this.y = rect.y;
    this.width = rect.width;
    this.height = rect.height;
    this.format = format;
    this.pixelBytes = format.bands * bytesPerSample(format.type);
    this.address = address;
    this.stride = stride;
    this.mask = mask;
    this.allocation = allocation;
  }

  /** The pixels are not cleared. Rows follow each other with no gap. */
  static allocate(rect: Rect, format: PixelFormat): Raster {
    const stride = rect.width * format.bands * bytesPerSample(format.type);
    const sampleBytes = stride * rect.height;
    const allocation = new Allocation(sampleBytes + (format.masked ? rect.width * rect.height : 0));
    const mask = format.masked ? new Raster(rect, MASK, allocation.address + sampleBytes, rect.width) : undefined;
    return new Raster(rect, format, allocation.address, stride, mask, allocation);
  }

  get byteLength(): number {
    return this.height * (this.stride + (this.mask?.stride ?? 0));
  }

  window(rect: Rect): Raster {
    if (!encloses(this, rect)) throw new RangeError("a window must lie within its raster");
    const address = this.address + (rect.y - this.y) * this.stride + (rect.x - this.x) * this.pixelBytes;
    return new Raster(rect, this.format, address, this.stride, this.mask?.window(rect));
  }

  /** The same pixels, with their corner at another place. */
  movedTo(x: number, y: number): Raster {
    const rect = { x, y, width: this.width, height: this.height };
    return new Raster(rect, this.format, this.address, this.stride, this.mask?.movedTo(x, y));
  }

  /** From the first pixel to the last, gaps between rows included. */
  bytes(): Buffer {
    return heapBytes(this.address, (this.height - 1) * this.stride + this.width * this.pixelBytes);
  }

  /** The same span as `bytes`, in the samples' own type. */
  samples(): SampleArray {
    const { type } = this.format;
    const length = ((this.height - 1) * this.stride + this.width * this.pixelBytes) / bytesPerSample(type);
    return new SAMPLE_ARRAYS[type](heapBuffer(), this.address, length);
  }

  /** Copies the part where the two overlap. */
  copyFrom(source: Raster): void {
    const shared = intersect(this, source);
    if (!shared) return;
    const [from, to] = [source.window(shared), this.window(shared)];
    kernels.copyRows(from.address, from.stride, to.address, to.stride, to.width * to.pixelBytes, to.height);
    if (from.mask) to.mask?.copyFrom(from.mask);
    else to.mask?.fill(255);
  }

  /** Sets every byte of the samples. */
  fill(byte: number): void {
    kernels.fillRows(this.address, this.stride, this.width * this.pixelBytes, this.height, byte);
  }

  /** Zero, and invalid. */
  clear(): void {
    this.fill(0);
    this.mask?.fill(0);
  }

  /** Clears all that lies outside `kept`. */
  clearAround(kept: Rect | undefined): void {
    const inner = kept && intersect(this, kept);
    if (!inner) {
      this.clear();
      return;
    }
    const [right, bottom] = [inner.x + inner.width, inner.y + inner.height];
    const margins: Rect[] = [
      { x: this.x, y: this.y, width: this.width, height: inner.y - this.y },
      { x: this.x, y: bottom, width: this.width, height: this.y + this.height - bottom },
      { x: this.x, y: inner.y, width: inner.x - this.x, height: inner.height },
      { x: right, y: inner.y, width: this.x + this.width - right, height: inner.height },
    ];
    for (const margin of margins) if (margin.width > 0 && margin.height > 0) this.window(margin).clear();
  }

  [Symbol.dispose](): void {
    this.allocation?.[Symbol.dispose]();
  }
}
