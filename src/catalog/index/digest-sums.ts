import type Flatbush from "flatbush";
import type { Box } from "../../geo/rect.js";

const FAN_OUT = 8;
/** Adding up fewer files than this, one by one, is quick enough. */
const MANY = 1000;

/** Four numbers for each node: its box, and the sum of the digests beneath it. */
interface Tier {
  readonly boxes: Float64Array;
  readonly sums: Int32Array;
}

/**
 * Adds up the digests of the files that touch a box, a sum that is the same in any order. Once a box has held many,
 * sums are kept for groups of neighbours, so that a zoomed-out map costs only as much as the files along its edge.
 */
export class DigestSums {
  private readonly tree: Flatbush;
  private readonly items: Uint32Array;
  private readonly digests: Uint32Array;
  /** Single files first. */
  private tiers: Tier[] | undefined;

  /** `items` leads from the tree's numbers to those of `digests`, which has four words for each. */
  constructor(tree: Flatbush, items: Uint32Array, digests: Uint32Array) {
    this.tree = tree;
    this.items = items;
    this.digests = digests;
  }

  /** Undefined if no file touches the box. */
  within(box: Box): string | undefined {
    const total = new Int32Array(4);
    const isFound = this.tiers
      ? addTouching(this.tiers, this.tiers.length - 1, 0, box, total)
      : this.addEach(box, total);
    return isFound ? `${total[0]},${total[1]},${total[2]},${total[3]}` : undefined;
  }

  private addEach({ minX, minY, maxX, maxY }: Box, total: Int32Array): boolean {
    const found = this.tree.search(minX, minY, maxX, maxY);
    for (const number of found) addWords(total, 0, this.digests, 4 * this.items[number]);
    if (found.length > MANY) this.tiers = tiersOver(this.leaves());
    return found.length > 0;
  }

  /** In the order of a search, which keeps neighbours together. */
  private leaves(): Tier {
    const tier = tierOf(this.tree.numItems);
    let at = 0;
    this.tree.search(-Infinity, -Infinity, Infinity, Infinity, (number, ...box) => {
      tier.boxes.set(box, at);
      addWords(tier.sums, at, this.digests, 4 * this.items[number]);
      at += 4;
      return false;
    });
    return tier;
  }
}

function tierOf(nodes: number): Tier {
  return { boxes: new Float64Array(4 * nodes), sums: new Int32Array(4 * nodes) };
}

function tiersOver(below: Tier): Tier[] {
  if (below.sums.length <= 4 * FAN_OUT) return [below];
  const { boxes, sums } = tierOf(Math.ceil(below.sums.length / 4 / FAN_OUT));
  for (let from = 0; from < below.sums.length; from += 4) {
    const to = 4 * Math.floor(from / 4 / FAN_OUT);
    const isFirst = from === to * FAN_OUT;
    for (let i = 0; i < 4; i++) {
      const edge = below.boxes[from + i];
      boxes[to + i] = isFirst ? edge : i < 2 ? Math.min(boxes[to + i], edge) : Math.max(boxes[to + i], edge);
    }
    addWords(sums, to, below.sums, from);
  }
  return [below, ...tiersOver({ boxes, sums })];
}

/** Visits the group of nodes that starts at `first`. Returns whether any file touches the box. */
function addTouching(tiers: readonly Tier[], height: number, first: number, box: Box, total: Int32Array): boolean {
  const { boxes, sums } = tiers[height];
  const { minX, minY, maxX, maxY } = box;
  const end = Math.min(boxes.length, first + 4 * FAN_OUT);
  let isFound = false;
  for (let at = first; at < end; at += 4) {
    if (boxes[at] > maxX || boxes[at + 1] > maxY || boxes[at + 2] < minX || boxes[at + 3] < minY) continue;
    const isInside = boxes[at] >= minX && boxes[at + 1] >= minY && boxes[at + 2] <= maxX && boxes[at + 3] <= maxY;
    if (height === 0 || isInside) {
      addWords(total, 0, sums, at);
      isFound = true;
    } else if (addTouching(tiers, height - 1, at * FAN_OUT, box, total)) isFound = true;
  }
  return isFound;
}

function addWords(sums: Int32Array, to: number, words: Int32Array | Uint32Array, from: number): void {
  for (let i = 0; i < 4; i++) sums[to + i] += words[from + i];
}
