import { type Affine, chain, invert, scaling } from "../geo/affine.js";
import { type Box, boxOf, centresWithin, encloses, intersect, pad, type Rect } from "../geo/rect.js";
import type { Raster } from "../raster/raster.js";
import type { ImageInfo } from "./image-info.js";
import { gridLevels, type Level } from "./levels.js";
import { opsFor } from "./ops-for.js";
import type { ReadContext } from "./read-context.js";
import type { Sampling } from "./resample/kernel-choice.js";
import { resampled } from "./resample/resample.js";
import { drawBeneath } from "./stack.js";
import { Stage, stamped } from "./stage.js";

/** A centre this near a join is offered to both neighbours, so that rounding cannot leave it to neither. */
const TIE = 1 / 64;

/** Boxes are in the mosaic's pixels at level 0. */
export interface Member {
  readonly box: Box;
  /** From its pixels to the mosaic's. */
  readonly transform: Affine;
  /** Called only if some of it shows. */
  stage(): Stage;
}

export interface MemberIndex {
  readonly bounds: Rect;
  /** Top first. */
  search(box: Box): Iterable<Member>;
  /** Covers every member that touches the box, and how it is drawn. */
  fingerprint(box: Box): string;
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

  constructor(
    members: MemberIndex,
    info: ImageInfo,
    levelCount: number,
    samplingAt: (level: number) => MosaicSampling,
  ) {
    super();
    this.members = members;
    this.info = info;
    this.levels = gridLevels(levelCount);
    this.samplingAt = samplingAt;
  }

  override get bounds(): Rect {
    return this.members.bounds;
  }

  async draw(target: Raster, level: number, outer: ReadContext): Promise<void> {
    const scale = 2 ** level;
    const context = { ...outer, magnification: outer.magnification * scale };
    const ops = opsFor(this.info);
    const sampling = { ...this.samplingAt(level), isIntermediate: true };
    let [isBlank, mayBeFull] = [true, false];
    for (const member of this.members.search(searchBox(target, scale))) {
      const part = intersect(target, centresWithin(shrunk(member.box, scale), TIE));
      if (!part) continue;
      if (mayBeFull && ops.coverage(target) === "full") return;
      context.check();
      const toMember = chain(scaling(scale, scale), invert(member.transform));
      const draw = (into: Raster): Promise<void> => resampled(member.stage(), toMember, sampling).draw(into, context);
      if (isBlank) {
        target.clearAround(part);
        await draw(target.window(part));
        isBlank = false;
      } else await drawBeneath(target.window(part), ops, draw);
      mayBeFull = encloses(part, target);
    }
    if (isBlank) target.clear();
  }

  override fingerprint(region: Rect, level: number): string {
    const { resampling, keepsSlopes, usesPickedLevels } = this.samplingAt(level);
    const kernel = usesPickedLevels ? "pick" : keepsSlopes ? "spline" : resampling;
    const stamp = `mosaic ${this.info.transform} ${level} ${kernel}`;
    return stamped(this.members.fingerprint(searchBox(region, 2 ** level)), stamp);
  }
}

/** A member that only abuts the region draws nothing in it, so the box stops just short of the edge. */
function searchBox(region: Rect, scale: number): Box {
  return shrunk(boxOf(pad(region, -0.25)), 1 / scale);
}

function shrunk({ minX, minY, maxX, maxY }: Box, scale: number): Box {
  return { minX: minX / scale, minY: minY / scale, maxX: maxX / scale, maxY: maxY / scale };
}
