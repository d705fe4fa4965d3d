import { intersect, type Rect } from "../geo/rect.js";
import { Allocation } from "./heap.js";
import { loadKernels } from "./kernels.js";
import type { Raster } from "./raster.js";

type KernelName =
  "buildTables" | "copyPlane" | "encodeSlice" | "packColumns" | "pictureToPlanes" | "scalePlane" | "tablesBytes";

/** `assembly/planes` has their parameters. */
export const planeKernels: ReturnType<typeof loadKernels<KernelName>> = loadKernels("planes");

/** Writes a strip of a picture, from its first column to its last. */
export type StripFiller = (strip: Planes) => void;

/**
 * An opaque picture as JPEG holds it: a plane of luma, and two of chroma at half the resolution. That is three eighths
 * of the bytes of RGBA, to keep, to copy and to scale.
 */
export class Planes implements Rect, Disposable {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
  /** Of all three planes: a row of blue and a row of red lie side by side. */
  readonly stride: number;
  /** The height, rounded up to the alignment. */
  readonly rows: number;
  readonly luma: number;
  readonly blue: number;
  readonly red: number;
  private readonly allocation: Allocation | undefined;

  static bytesFor({ width, height }: Rect, alignment = 8): number {
    return Math.ceil(width / alignment) * Math.ceil(height / alignment) * alignment ** 2 * 1.5;
  }

  /**
   * Room is made for whole multiples of `alignment`, which is one of 8, unless the samples lie at an `address` already.
   * They are not cleared.
   */
  constructor({ x, y, width, height }: Rect, alignment = 8, address?: number) {
    this.x = x;
    this.y = y;
    this.width = width;
    this.height = height;
    this.stride = Math.ceil(width / alignment) * alignment;
    this.rows = Math.ceil(height / alignment) * alignment;
    this.allocation = address ? undefined : new Allocation(Planes.bytesFor(this, alignment));
    this.luma = address ?? (this.allocation as Allocation).address;
    this.blue = this.luma + this.stride * this.rows;
    this.red = this.blue + this.stride / 2;
  }

  /** Converts an opaque picture with the same corner. Its last column and row fill the spare room. */
  paint({ address, stride, width, height }: Raster): void {
    const { luma, blue, red } = this;
    planeKernels.pictureToPlanes(address, stride, width, height, luma, blue, red, this.stride, this.stride, this.rows);
  }

  /** Copies the part where the two overlap. Both have even corners. */
  copyFrom(source: Planes): void {
    const { x, y, width, height } = intersect(this, source) as Rect;
    const from = (y - source.y) * source.stride + x - source.x;
    const to = (y - this.y) * this.stride + x - this.x;
    const { copyPlane } = planeKernels;
    copyPlane(source.luma + from, source.stride, this.luma + to, this.stride, width, height);
    copyPlane(source.blue + from / 2, source.stride, this.blue + to / 2, this.stride, width >> 1, height >> 1);
    copyPlane(source.red + from / 2, source.stride, this.red + to / 2, this.stride, width >> 1, height >> 1);
  }

  [Symbol.dispose](): void {
    this.allocation?.[Symbol.dispose]();
  }
}

/** The least rectangle around this one that splits no chroma sample. */
export function wholePairs({ x, y, width, height }: Rect): Rect {
  const [left, top] = [2 * Math.floor(x / 2), 2 * Math.floor(y / 2)];
  return {
    x: left,
    y: top,
    width: 2 * Math.ceil((x + width) / 2) - left,
    height: 2 * Math.ceil((y + height) / 2) - top,
  };
}
