import { Allocation } from "../../../raster/heap.js";
import { kernels } from "../../../raster/kernels.js";
import { type Area, heightOf, widthOf } from "../codestream/canvas.js";

/** 32-bit samples on the heap. */
export interface Samples {
  readonly area: Area;
  readonly address: number;
  readonly stride: number;
}

/** Bytes before a row's low-pass samples and after them, where the wavelet mirrors them and vectors overrun. */
const GAP = 32;

export function addressOf({ area, address, stride }: Samples, x: number, y: number): number {
  return address + (y - area.y0) * stride + (x - area.x0) * 4;
}

/** Samples of one component, all zero at first. Each row has room for the two halves that the wavelet merges. */
export class Plane implements Samples, Disposable {
  readonly area: Area;
  readonly address: number;
  readonly stride: number;
  /** From a row's start to its high-pass half. */
  readonly highOffset: number;
  /** A row of scratch. */
  readonly spareRow: number;
  private readonly allocation: Allocation;

  constructor(area: Area) {
    this.area = area;
    this.highOffset = 16 * Math.ceil(widthOf(area) / 8) + GAP;
    this.stride = 2 * this.highOffset;
    this.allocation = new Allocation(GAP + this.stride * (heightOf(area) + 1));
    this.address = this.allocation.address + GAP;
    this.spareRow = this.address + this.stride * heightOf(area);
    const { address, length } = this.allocation;
    kernels.fillRows(address, length, length, 1, 0);
  }

  [Symbol.dispose](): void {
    this.allocation[Symbol.dispose]();
  }
}
