import type { Rect } from "../../geo/rect.js";
import { encloses, intersect } from "../../geo/rect.js";
import type { Job } from "../../pipeline/job.js";
import type { DrawnWindow } from "../../pipeline/render.js";
import type { Raster } from "../../raster/raster.js";
import { bytesPerSample } from "../../raster/sample-types.js";
import type { ImageInfo } from "../../stages/image-info.js";
import type { Level } from "../../stages/levels.js";
import { fullLevel } from "../../stages/levels.js";
import { Stage } from "../../stages/stage.js";
import type { Batch } from "./batch.js";

const WIDEST_WINDOW = 2048;
const TALLEST_WINDOW = 256;
const WINDOW_BYTES = 2 ** 22;
/** One row of windows is held at a time. */
const ROW_BYTES = 2 ** 26;

/** A job's pixels, drawn on the pool ahead of a reader that passes through them once, from the top down. */
export class PooledStage extends Stage {
  readonly info: ImageInfo;
  readonly levels: readonly Level[];
  private readonly coming: AsyncIterator<DrawnWindow & { readonly rect: Rect }>;
  private held: (DrawnWindow & { readonly rect: Rect })[] = [];

  /** `info` has the format that the job is drawn in. */
  constructor(batch: Batch, job: Job, info: ImageInfo) {
    super();
    this.info = info;
    this.levels = [fullLevel(job.width, job.height)];
    this.coming = batch.results(windowsOf(job, info), async (rect) => ({
      rect,
      ...(await batch.submit("drawWindow", { job, window: rect })),
    }));
  }

  async draw(target: Raster): Promise<void> {
    this.held = this.held.filter(({ rect }) => rect.y + rect.height > target.y);
    const corner = { x: target.x + target.width - 1, y: target.y + target.height - 1, width: 1, height: 1 };
    while (!this.held.some(({ rect }) => encloses(rect, corner))) {
      const { value, done } = await this.coming.next();
      if (done) throw new TypeError("a pooled stage cannot go back to rows that it has passed");
      this.held.push(value);
    }
    for (const { rect, samples, mask } of this.held) {
      const part = intersect(rect, target);
      if (!part) continue;
      const into = target.window(part);
      copyInto(into, samples, rect);
      if (mask && into.mask) copyInto(into.mask, mask, rect);
    }
  }
}

function* windowsOf({ width, height }: Job, { bands, type }: ImageInfo): Iterable<Rect> {
  const bytesEach = bands * bytesPerSample(type) + 1;
  const rows = Math.min(TALLEST_WINDOW, 2 ** Math.max(0, Math.floor(Math.log2(ROW_BYTES / (width * bytesEach)))));
  const columns = Math.min((WIDEST_WINDOW * TALLEST_WINDOW) / rows, Math.ceil(WINDOW_BYTES / (rows * bytesEach)));
  for (let y = 0; y < height; y += rows) {
    for (let x = 0; x < width; x += columns)
      yield { x, y, width: Math.min(columns, width - x), height: Math.min(rows, height - y) };
  }
}

/** `bytes` are those of `from`, which encloses `target`. */
function copyInto(target: Raster, bytes: Uint8Array, from: Rect): void {
  const { x, y, width, height, pixelBytes, stride } = target;
  const to = target.bytes();
  for (let row = 0; row < height; row++) {
    const at = ((y - from.y + row) * from.width + x - from.x) * pixelBytes;
    to.set(bytes.subarray(at, at + width * pixelBytes), row * stride);
  }
}
