import { type Box, boxOf, centresWithin, pad, type Rect } from "../geo/rect.js";
import type { Raster } from "../raster/raster.js";
import type { ImageInfo } from "./image-info.js";
import { gridLevels, type Level } from "./levels.js";
import { firstOpaque } from "./merge/first-opaque.js";
import type { MergeMethod } from "./merge/merge-method.js";
import type { StackMember } from "./merge/stack.js";
import { drawStack, prefetchStack } from "./merge/stack.js";
import { opsFor } from "./ops-for.js";
import type { Placement, TerrainView } from "./placement.js";
import { scaledMapping } from "./placement.js";
import type { ReadContext } from "./read-context.js";
import { deferred } from "./resample/drawing.js";
import type { Sampling } from "./resample/kernel-choice.js";
import { resampled } from "./resample/resample.js";
import { Stage, stamped } from "./stage.js";

/** A centre this near a join is offered to both neighbours, so that rounding cannot leave it to neither. */
const TIE = 1 / 64;

export interface Member {
  /** In the mosaic's pixels at level 0. */
  readonly placement: Placement;
  /** It is called only if the member may show. */
  stage(): Stage;
  /**
   * For a member that is made of other files: its stage on their own grid, which spares a resampling. Undefined if they
   * cannot be read.
   */
  open?(context: ReadContext): Promise<Member | undefined>;
  /** Alters its drawing at a level whose pixels are `scale` times level 0's. `inItsPlace` draws another stage alike. */
  mend?(drawing: StackMember, scale: number, inItsPlace: (stage: () => Stage) => StackMember): StackMember;
}

export interface MemberIndex {
  readonly bounds: Rect;
  /** Top first. */
  search(box: Box): Iterable<Member>;
  /** Covers every member that touches the box, and how it is drawn in pixels that are `scale` times level 0's. */
  fingerprint(box: Box, scale: number): string;
  /** For pixels of that scale. Undefined if no member follows a terrain. */
  terrainAt?(scale: number): TerrainView | undefined;
}

export interface MosaicSampling extends Sampling {
  /** Whether a member may be drawn from a level that a pyramid picked. The members' fingerprint does not tell. */
  readonly usesPickedLevels?: boolean;
}

/** Many images on one endless power-of-two grid. A member owns the pixels whose centres it covers. */
export class Mosaic extends Stage {
  readonly info: ImageInfo;
  readonly levels: readonly Level[];
  private readonly members: MemberIndex;
  private readonly samplingAt: (level: number) => MosaicSampling;
  private readonly merge: MergeMethod;

  constructor(
    members: MemberIndex,
    info: ImageInfo,
    levelCount: number,
    samplingAt: (level: number) => MosaicSampling,
    merge: MergeMethod = firstOpaque,
  ) {
    super();
    this.merge = merge;
    this.members = members;
    this.info = info;
    this.levels = gridLevels(levelCount);
    this.samplingAt = samplingAt;
  }

  override get bounds(): Rect {
    return this.members.bounds;
  }

  draw(target: Raster, level: number, outer: ReadContext): Promise<void> {
    const context = { ...outer, magnification: outer.magnification * 2 ** level };
    return drawStack(this.stackIn(target, level), target, opsFor(this.info), context, this.merge);
  }

  override prefetch(region: Rect, level: number, outer: ReadContext): void {
    const context = { ...outer, magnification: outer.magnification * 2 ** level };
    prefetchStack(this.stackIn(region, level), region, context, this.merge);
  }

  override fingerprint(region: Rect, level: number): string {
    const { resampling, keepsSlopes, usesPickedLevels } = this.samplingAt(level);
    const kernel = usesPickedLevels ? "pick" : keepsSlopes ? "spline" : resampling;
    const stamp = `mosaic ${this.info.transform} ${level} ${kernel}${this.merge.stamp}`;
    return stamped(this.members.fingerprint(searchBox(region, 2 ** level), 2 ** level), stamp);
  }

  private *stackIn(region: Rect, level: number): Iterable<StackMember> {
    const scale = 2 ** level;
    const sampling = { ...this.samplingAt(level), isIntermediate: true };
    const box = searchBox(region, scale);
    const drawingOf = (member: Member): StackMember =>
      deferred(async (context) => {
        const opened = member.open ? await member.open(context) : member;
        const mapping = await opened?.placement.mappingFor(box, context, this.members.terrainAt?.(scale));
        return opened && mapping && resampled(opened.stage(), scaledMapping(mapping, scale), sampling);
      });
    for (const member of this.members.search(box)) {
      const { placement } = member;
      const drawing = drawingOf(member);
      const within = centresWithin(shrunk(placement.footprint, scale), TIE);
      yield { ...(member.mend?.(drawing, scale, (stage) => drawingOf({ placement, stage })) ?? drawing), within };
    }
  }
}

/** A member that only abuts the region draws nothing in it, so the box stops just short of the edge. */
function searchBox(region: Rect, scale: number): Box {
  return shrunk(boxOf(pad(region, -0.25)), 1 / scale);
}

function shrunk({ minX, minY, maxX, maxY }: Box, scale: number): Box {
  return { minX: minX / scale, minY: minY / scale, maxX: maxX / scale, maxY: maxY / scale };
}
