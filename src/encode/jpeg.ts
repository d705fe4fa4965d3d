import type { Rect } from "../geo/rect.js";
import { Allocation, heapBytes } from "../raster/heap.js";
import { Planes, planeKernels, type StripFiller } from "../raster/planes.js";
import type { Raster } from "../raster/raster.js";
import type { Encoder } from "./encoder.js";
import { headerFor, writeSize } from "./jpeg-header.js";
import { COMPONENT_TABLES, codingTables, quantiserFor, stepsAt } from "./jpeg-tables.js";

const MCU = 16;
const SLICE_ROWS = 2 * MCU;
const SCRATCH_BYTES = 25 * 1024;
/** Six blocks of 26-bit codes, with every byte stuffed. */
const LONGEST_MCU = 6 * 208 * 2;
/** Coded bytes leave the heap once there are this many. */
const PART_BYTES = 2 ** 19;
// Places in the kernel's state: see assembly/planes/layout.ts.
const FIRST_BITS_AT = 7;
const BIT_COUNT_AT = 8;
const QUANTISERS_AT = 32;

interface Preset {
  readonly header: Buffer;
  /** The kernel's, before the first block. */
  readonly state: Buffer;
}

const presets: Preset[] = [];

/** Baseline JPEG, 4:2:0, with the standard tables. It is our own so that it can take planes, and strips. */
export class JpegEncoder implements Encoder {
  private readonly height: number;
  private readonly header: Buffer;
  private readonly parts: Uint8Array[] = [];
  private state: Uint8Array;
  private rowsDone = 0;

  constructor(height: number, quality: number) {
    presets[quality] ??= presetFor(quality);
    this.height = height;
    this.header = presets[quality].header;
    this.state = presets[quality].state;
  }

  add(strip: Raster): void {
    this.addPlanes(strip, (slice) => slice.paint(strip.window(slice)));
  }

  addPlanes({ x, y, width, height }: Rect, fill: StripFiller): void {
    using state = Allocation.copyOf(this.state);
    using scratch = new Allocation(SCRATCH_BYTES);
    using output = new Allocation(PART_BYTES + Math.ceil(width / MCU + 1) * (SLICE_ROWS / MCU) * LONGEST_MCU);
    let end = output.address;
    if (this.rowsDone === 0) {
      writeSize(this.header, width, this.height);
      end += this.header.copy(output.bytes());
    }
    for (let top = 0; top < height; top += SLICE_ROWS) {
      if (end - output.address > PART_BYTES) end = this.takePart(output.address, end);
      using slice = new Planes({ x, y: y + top, width, height: Math.min(SLICE_ROWS, height - top) }, MCU);
      fill(slice);
      const { luma, blue, red, stride, rows } = slice;
      const tables = codingTables();
      end = planeKernels.encodeSlice(
        luma,
        blue,
        red,
        stride,
        stride,
        rows,
        state.address,
        tables,
        scratch.address,
        end,
      );
    }
    this.rowsDone += height;
    if (this.rowsDone < this.height) this.state = Buffer.from(state.bytes());
    else {
      const ending = endingOf(state.bytes());
      heapBytes(end, ending.length).set(ending);
      end += ending.length;
    }
    this.takePart(output.address, end);
  }

  take(): Uint8Array[] {
    return this.parts.splice(0);
  }

  finish(): Uint8Array[] {
    return this.take();
  }

  private takePart(start: number, end: number): number {
    const part = Buffer.allocUnsafeSlow(end - start);
    heapBytes(start, end - start).copy(part);
    this.parts.push(part);
    return start;
  }
}

function presetFor(quality: number): Preset {
  const steps = COMPONENT_TABLES.map((tables) => stepsAt(tables, quality));
  return { header: headerFor(steps), state: Buffer.concat([Buffer.alloc(QUANTISERS_AT), ...steps.map(quantiserFor)]) };
}

/** The bits that wait, filled out with ones, and the marker that ends the image. */
function endingOf(state: Buffer): number[] {
  const count = state[BIT_COUNT_AT];
  const last = state[FIRST_BITS_AT] | (0xff >> count);
  return [...(count === 0 ? [] : last === 0xff ? [last, 0] : [last]), 0xff, 0xd9];
}
