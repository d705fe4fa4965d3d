import Flatbush from "flatbush";
import { applyToBox, invert } from "../../geo/affine.js";
import type { Box } from "../../geo/rect.js";
import { addTouching } from "./digest-sums.js";
import type { Members } from "./members.js";
import type { MosaicLayout } from "./mosaic-layout.js";

export const EVERYWHERE: Box = { minX: -Infinity, minY: -Infinity, maxX: Infinity, maxY: Infinity };

export interface FoundMember {
  /** Its item's id. */
  readonly id: number;
  /** How many widths of the world it is moved east. */
  readonly world: number;
  /** Less for a member that lies higher. */
  readonly depth: number;
}

type Visitor = (part: Members, number: number, minX: number, minY: number, maxX: number, maxY: number) => void;

const trees = new WeakMap<MosaicLayout, MemberTree>();

/** Searches a mosaic's base and its changes as one. Boxes are in the grid's pixels. */
export class MemberTree {
  private readonly layout: MosaicLayout;
  private readonly parts: readonly (readonly [Members, Flatbush])[];
  private readonly removed: ReadonlySet<number> | undefined;

  private constructor(layout: MosaicLayout) {
    this.layout = layout;
    this.parts = [layout.base, layout.added].flatMap((part) =>
      part ? [[part, Flatbush.from(part.tree)] as const] : [],
    );
    this.removed = layout.removed && new Set(layout.removed.items);
  }

  static of(layout: MosaicLayout): MemberTree {
    if (!trees.has(layout)) trees.set(layout, new MemberTree(layout));
    return trees.get(layout) as MemberTree;
  }

  /** Those that touch the box, in no order. */
  visit(box: Box, visitor: Visitor): void {
    for (const [part, tree] of this.parts) {
      tree.search(box.minX, box.minY, box.maxX, box.maxY, (number, minX, minY, maxX, maxY) => {
        if (!this.removed?.has(part.items[number])) visitor(part, number, minX, minY, maxX, maxY);
        return false;
      });
    }
  }

  /** The top one first. */
  search(box: Box): FoundMember[] {
    const { added } = this.layout;
    const found: FoundMember[] = [];
    this.visit(box, (part, number) => {
      const depth = part === added ? added.above[number] - 1 + (number + 1) / (added.items.length + 1) : number;
      found.push({ id: part.items[number], world: part.worlds[number], depth });
    });
    return found.sort((a, b) => a.depth - b.depth);
  }

  /** How many members touch the box, and the sum of their digests. */
  total(box: Box): { count: number; sum: string } {
    const total = new Int32Array(5);
    for (const [part] of this.parts) addTouching(part, box, total, 1);
    if (this.layout.removed) addTouching(this.layout.removed, box, total, -1);
    return { count: total[4], sum: `${total[0]},${total[1]},${total[2]},${total[3]}` };
  }
}

/** The ids of the files whose boxes touch `box`, which is in the mosaic's CRS; without it, of all. The top one first. */
export function itemsTouching(mosaic: MosaicLayout, box?: Box): number[] {
  const members = MemberTree.of(mosaic).search(box ? applyToBox(invert(mosaic.transform), box) : EVERYWHERE);
  return [...new Set(members.map(({ id }) => id))];
}
