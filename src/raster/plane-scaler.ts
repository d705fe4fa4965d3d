import type { Affine } from "../geo/affine.js";
import type { Rect } from "../geo/rect.js";
import { Allocation } from "./heap.js";
import { type Planes, planeKernels } from "./planes.js";
import { type Axis, type Kernel, planAxis, radiusOf } from "./resampling.js";

/** Greater enlargement would show that the source's chroma was halved first. */
const LEAST_STEP = 0.75;
/** Eight samples of the target must lie within sixteen of the source. */
const GREATEST_STEP = 2;
const MOST_TAPS = 4;
const GROUP_BYTES_A_COLUMN = 16;

export function canScalePlanes(toSource: Affine, kernels: readonly Kernel[]): boolean {
  return (
    [toSource[1], toSource[5]].every((step) => step >= LEAST_STEP && step < GREATEST_STEP) &&
    kernels.every((kernel) => kernel.widening > 0 && 2 * radiusOf(kernel) <= MOST_TAPS)
  );
}

/** Scales planes a strip at a time, so that each strip is encoded while the processor still holds it. */
export class PlaneScaler implements Disposable {
  private readonly source: Planes;
  private readonly top: number;
  private readonly luma: PlaneSampling;
  private readonly chroma: PlaneSampling;
  private readonly blended: Allocation;

  /** No pixel of `source` outside `valid` has any effect. */
  constructor(source: Planes, valid: Rect, target: Rect, toSource: Affine, kernels: readonly Kernel[]) {
    this.source = source;
    this.top = target.y;
    this.luma = new PlaneSampling(source, valid, target, toSource, kernels, 1);
    this.chroma = new PlaneSampling(source, valid, target, toSource, kernels, 2);
    this.blended = new Allocation(8 * (source.width + 16));
  }

  /** `strip` is aligned to 16. */
  fill(strip: Planes): void {
    const { source, blended } = this;
    this.luma.scale(source.luma, blended.address, strip.luma, strip, strip.y - this.top);
    this.chroma.scale(source.blue, blended.address, strip.blue, strip, strip.y - this.top);
    this.chroma.scale(source.red, blended.address, strip.red, strip, strip.y - this.top);
  }

  [Symbol.dispose](): void {
    this.luma[Symbol.dispose]();
    this.chroma[Symbol.dispose]();
    this.blended[Symbol.dispose]();
  }
}

/** An axis in a plane's own samples, counted from the source's corner. */
interface PlaneAxis extends Axis {
  readonly count: number;
  readonly least: number;
  readonly most: number;
}

/** How a plane whose samples are `size` pixels across is read. */
class PlaneSampling implements Disposable {
  private readonly source: Planes;
  private readonly size: number;
  private readonly columnTaps: number;
  private readonly rows: PlaneAxis;
  private readonly groups: Allocation;
  private readonly rowEntries: Allocation;

  constructor(source: Planes, valid: Rect, target: Rect, toSource: Affine, kernels: readonly Kernel[], size: number) {
    const along = (corner: "x" | "y", side: "width" | "height", offset: number, step: number): PlaneAxis => {
      const count = Math.ceil(target[side] / size);
      const first = valid[corner] - source[corner];
      const kernel = kernels[corner === "x" ? 0 : 1];
      const axis = planAxis(0, count, (offset + step * target[corner] - source[corner]) / size, step, kernel);
      return { ...axis, count, least: Math.ceil(first / size), most: Math.floor((first + valid[side]) / size) - 1 };
    };
    const { entries, taps, count, start, least, most } = along("x", "width", toSource[0], toSource[1]);
    const width = (Math.ceil(target.width / 16) * 16) / size;
    this.source = source;
    this.size = size;
    this.columnTaps = taps;
    this.rows = along("y", "height", toSource[3], toSource[5]);
    this.rowEntries = Allocation.copyOf(this.rows.entries);
    this.groups = new Allocation(width * GROUP_BYTES_A_COLUMN);
    using columns = Allocation.copyOf(entries);
    planeKernels.packColumns(columns.address, taps, count, start, least, most, this.groups.address, width);
  }

  scale(from: number, scratch: number, to: number, strip: Planes, pixelsAbove: number): void {
    const { source, size } = this;
    const { taps, count, start, least, most } = this.rows;
    const done = pixelsAbove / size;
    planeKernels.scalePlane(
      from,
      source.stride,
      source.width / size,
      this.groups.address,
      this.columnTaps,
      this.rowEntries.address + done * (8 + taps * 2),
      taps,
      count - done,
      start,
      least,
      most,
      scratch,
      to,
      strip.stride,
      strip.stride / size,
      strip.rows / size,
    );
  }

  [Symbol.dispose](): void {
    this.groups[Symbol.dispose]();
    this.rowEntries[Symbol.dispose]();
  }
}
