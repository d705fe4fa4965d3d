import { type Affine, isAxisAligned, stepSizes } from "../../geo/affine.js";
import type { Box, Point } from "../../geo/rect.js";
import type { Placement } from "../../stages/placement.js";
import { withRoom } from "./columns.js";

const PHASE_STEPS = 1024;
const [IS_SOLID, FOLLOWS_TERRAIN] = [1, 2];

/** What mosaics are made from, for each id. It is kept in columns, since an object for each file would fill the heap. */
export class Footprints {
  /** Four numbers each, in the file's CRS. */
  boxes: Float64Array = new Float64Array();
  /** Four words each. */
  digests: Uint32Array = new Uint32Array();
  /** Files that lie on one grid have the same number. */
  grids: Float64Array = new Float64Array();
  private digestBytes: Buffer = Buffer.alloc(0);
  private flags: Uint8Array = new Uint8Array();
  private readonly pixelSizes: Point[] = [];
  private readonly sizeNumbers: Map<string, number> = new Map();
  /** Rounding is slow, and most files are like the one before. */
  private last = { across: 0, down: 0, number: 0, resolution: 0 };

  /** Returns its resolution: in the CRS's units, to three digits, so that noise does not decide which file is on top. */
  set(id: number, { grid, footprint, followsTerrain }: Placement, digest: string, isSolid: boolean): number {
    this.boxes = withRoom(this.boxes, 4 * id + 4);
    if (4 * id + 4 > this.digests.length) {
      this.digests = withRoom(this.digests, 4 * id + 4);
      this.digestBytes = Buffer.from(this.digests.buffer);
    }
    this.grids = withRoom(this.grids, id + 1);
    this.flags = withRoom(this.flags, id + 1);
    this.boxes[4 * id] = footprint.minX;
    this.boxes[4 * id + 1] = footprint.minY;
    this.boxes[4 * id + 2] = footprint.maxX;
    this.boxes[4 * id + 3] = footprint.maxY;
    this.digestBytes.write(digest, 16 * id, 16, "hex");
    this.flags[id] = (isSolid ? IS_SOLID : 0) | (followsTerrain ? FOLLOWS_TERRAIN : 0);
    const { number, resolution } = this.sizeOf(grid);
    const [across, down] = this.pixelSizes[number];
    const phase = (origin: number, size: number): number => {
      const steps = isAxisAligned(grid) ? Math.round((origin / size) * PHASE_STEPS) : 0;
      return ((steps % PHASE_STEPS) + PHASE_STEPS) % PHASE_STEPS;
    };
    this.grids[id] = (number * PHASE_STEPS + phase(grid[0], across)) * PHASE_STEPS + phase(grid[3], down);
    return resolution;
  }

  box(id: number): Box {
    const { boxes } = this;
    return { minX: boxes[4 * id], minY: boxes[4 * id + 1], maxX: boxes[4 * id + 2], maxY: boxes[4 * id + 3] };
  }

  /** Whether it has imagery all over its box. */
  isSolid(id: number): boolean {
    return !!(this.flags[id] & IS_SOLID);
  }

  followsTerrain(id: number): boolean {
    return !!(this.flags[id] & FOLLOWS_TERRAIN);
  }

  /** It is anchored at the CRS's origin, plus the files' sub-pixel phase, so it stays put when a file is added. */
  gridOf(number: number): Affine {
    const [across, down] = this.pixelSizes[Math.floor(number / PHASE_STEPS ** 2)];
    const [x, y] = [Math.floor(number / PHASE_STEPS) % PHASE_STEPS, number % PHASE_STEPS];
    return [(x / PHASE_STEPS) * across, across, 0, (y / PHASE_STEPS) * down, 0, -down];
  }

  private sizeOf(grid: Affine): Footprints["last"] {
    const [across, down] = stepSizes(grid);
    if (across === this.last.across && down === this.last.down) return this.last;
    const size: Point = [Number(across.toPrecision(12)), Number(down.toPrecision(12))];
    const number = this.sizeNumbers.get(`${size}`) ?? this.pixelSizes.push(size) - 1;
    this.sizeNumbers.set(`${size}`, number);
    this.last = { across, down, number, resolution: Number(Math.sqrt(across * down).toPrecision(3)) };
    return this.last;
  }
}
