// Takes a collar, or what lies outside a cutline, off a member that has been drawn on its mosaic's grid.
import { allOf } from "../../base/disposables.js";
import { encloses, pad, type Rect, union } from "../../geo/rect.js";
import { MASK, PICTURE, Raster } from "../../raster/raster.js";
import { sampleKernels } from "../../raster/sample-kernels.js";
import type { StackMember } from "../merge/stack.js";
import type { Edges } from "./edges.js";

/** In the level's pixels. */
export interface Trim {
  /** What lies outside these is gone. */
  readonly rings: Edges;
  /** Those of their sides that have a margin beyond them. */
  readonly sides: Edges;
  /** Within this of a side, it is a pixel's colour that tells. */
  readonly doubt: number;
  /** The colours of a collar, from 0 to 255. */
  readonly shades: readonly number[];
  /** Levels by which a pixel may differ from those: well inside the outline, beside it, and outside it. */
  readonly tolerances: readonly number[];
  /** So many pixels beside the margin are blended with it, by reduction or compression. */
  readonly fringe: number;
}

/**
 * In a picture, the fringe gets the colours from just inside it, so that sheets which abut leave no gap. Values lose it.
 * `colours` is the picture that has the collar's shades, unless the member is that.
 */
export function trimmed(member: StackMember, trim: Trim, colours?: StackMember): StackMember {
  const { rings, doubt, fringe } = trim;
  const margin = fringe > 0 ? 2 * fringe + 1 : 0;
  const partsOf = (region: Rect): { near: Rect[]; gone: Rect[]; shown?: Rect } => {
    const { near, far } = rings.split(region, doubt + fringe + 2);
    const gone = far.filter((rect) => !rings.encloses(rect));
    const shown = [...near, ...far.filter((rect) => !gone.includes(rect))];
    return { near, gone, shown: shown.length > 0 ? shown.reduce(union) : undefined };
  };
  return {
    ...member,
    prefetch(region, context) {
      const { shown } = partsOf(region);
      if (shown) member.prefetch(shown, context);
    },
    async draw(target, context) {
      const { near, gone, shown } = partsOf(target);
      if (!shown) return target.clear();
      await member.draw(target.window(shown), context);
      // Each is cut from pixels that no other has altered.
      const patches: Raster[] = [];
      using _held = allOf(patches);
      for (const rect of near) patches.push(Raster.allocate(pad(rect, margin), target.format));
      for (const patch of patches) {
        if (encloses(shown, patch)) patch.copyFrom(target);
        else await member.draw(patch, context);
      }
      for (const [i, patch] of patches.entries()) {
        using judged = colours && Raster.allocate(patch, PICTURE);
        if (judged) await colours?.draw(judged, context);
        trimPatch(patch, judged ?? patch, trim);
        target.window(near[i]).copyFrom(patch);
      }
      for (const rect of gone) target.window(rect).clear();
    },
  };
}

function trimPatch(patch: Raster, judged: Raster, { rings, sides, doubt, shades, tolerances, fringe }: Trim): void {
  const { width, height, address, mask } = patch;
  const kernels = sampleKernels();
  const count = width * height;
  using kept = Raster.allocate(patch, MASK);
  rings.markInside(kept);
  if (shades.length > 0) {
    using distances = Raster.allocate(patch, MASK);
    distances.fill(255);
    sides.markDistances(distances, doubt + 1);
    const wanted = Number(shades.includes(0)) + 2 * Number(shades.includes(255));
    kernels.judgeShades(kept.address, distances.address, count, judged.address, wanted, 85, ...tolerances);
  }
  kernels.markFringe(kept.address, width, height, fringe);
  if (!mask) kernels.paintFringe(kept.address, address, width, height, fringe, shades.length);
  kernels.clearMarked(kept.address, count, mask ? fringe : 0, address, patch.pixelBytes);
  if (mask) kernels.clearMarked(kept.address, count, fringe, mask.address, 1);
}
