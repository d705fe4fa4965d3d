import type { Rect } from "../../geo/rect.js";
import { encloses, intersect, subtract } from "../../geo/rect.js";
import { pictureOps } from "../../raster/picture-ops.js";
import type { PixelOps } from "../../raster/pixel-ops.js";
import type { StripFiller } from "../../raster/planes.js";
import type { Raster } from "../../raster/raster.js";
import { LookAhead } from "../look-ahead.js";
import type { ReadContext } from "../read-context.js";
import type { Drawing } from "../resample/drawing.js";
import { drawOrHandOver } from "../resample/drawing.js";
import { firstOpaque } from "./first-opaque.js";
import type { MergeMethod, Weigher } from "./merge-method.js";

const MOST_MEMBERS_AHEAD = 128;
const SHALLOW = 3;

export interface StackMember extends Pick<Drawing, "draw" | "prefetch"> {
  /** Nothing of it is drawn outside this. */
  readonly within?: Rect;
  readonly weigh?: Weigher;
  /** False if it has nothing for the pixels that `target` still lacks. It is asked only deep in a stack. */
  mayFill?(target: Raster): boolean;
}

export type StackedDrawing = Drawing & StackMember;

/** The one stacker, for files, CRSs, dates and catalogs. The top one comes first. Writes every pixel of `target`. */
export async function drawStack(
  members: Iterable<StackMember>,
  target: Raster,
  ops: PixelOps,
  context: ReadContext,
  method: MergeMethod = firstOpaque,
): Promise<void> {
  const listed = context.readsAhead ? [...members] : undefined;
  using ahead = listed && new LookAhead<StackMember>(context, (member, hinting) => hint(member, target, hinting));
  const merge = method.begin(target, ops);
  using _held = { [Symbol.dispose]: () => merge[Symbol.dispose]?.() };
  let depth = 0;
  for (const member of listed ?? members) {
    const part = partOf(member, target);
    if (!part) continue;
    if (merge.isDone()) break;
    context.check();
    if (depth++ >= SHALLOW && method === firstOpaque && member.mayFill?.(target) === false) continue;
    await merge.feed(
      part,
      (into) => {
        if (listed) ahead?.reach(member, () => likelyShown(listed.slice(listed.indexOf(member)), target, method));
        return member.draw(into, context);
      },
      member.weigh,
    );
  }
  merge.finish();
}

export function prefetchStack(
  members: Iterable<StackMember>,
  region: Rect,
  context: ReadContext,
  method: MergeMethod,
): void {
  for (const member of likelyShown(members, region, method)) hint(member, region, context);
}

function partOf({ within }: StackMember, reach: Rect): Rect | undefined {
  return intersect(reach, within ?? reach);
}

function hint(member: StackMember, reach: Rect, context: ReadContext): void {
  member.prefetch(partOf(member, reach) as Rect, context);
}

/** Those that would show if all were opaque. Bytes cost money, so the others are read only once one of them is needed. */
function* likelyShown(members: Iterable<StackMember>, reach: Rect, method: MergeMethod): Iterable<StackMember> {
  let [uncovered, count] = [[reach], 0];
  for (const member of members) {
    const part = partOf(member, reach);
    if (!part || !uncovered.some((rect) => intersect(rect, part))) continue;
    yield member;
    if (member.within && method === firstOpaque) uncovered = uncovered.flatMap((rect) => subtract(rect, part));
    if (++count === MOST_MEMBERS_AHEAD || uncovered.length === 0) return;
  }
}

/** As `drawStack`; but a top picture that hides all others may go to `take` as planes, and then this returns true. */
export async function drawStackOrHandOver(
  [top, ...lower]: readonly StackedDrawing[],
  target: Raster,
  context: ReadContext,
  take: (fill: StripFiller) => void,
): Promise<boolean> {
  const fillsTarget = top && encloses(top.within ?? target, target);
  if (fillsTarget && (await drawOrHandOver(top, target, context, take))) return true;
  // The stacker draws its first member straight into the target, which holds the top picture by now.
  const first = fillsTarget ? { draw: async () => {}, prefetch: () => {} } : top;
  await drawStack(first ? [first, ...lower] : [], target, pictureOps, context);
  return false;
}

export function confined(drawing: StackedDrawing, within: Rect | undefined): StackedDrawing {
  if (!within) return drawing;
  return {
    within,
    mayFill: drawing.mayFill,
    draw: (target, context) => drawing.draw(target, context),
    drawOrHandOver: (target, context, take) => drawOrHandOver(drawing, target, context, take),
    prefetch: (region, context) => drawing.prefetch(region, context),
    fingerprint: (region) => drawing.fingerprint(region),
  };
}
