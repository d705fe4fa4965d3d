import type Flatbush from "flatbush";
import type { Box } from "../../geo/rect.js";

const FAN_OUT = 8;

/**
 * Sums of digests, for each file and then for ever larger groups of neighbours, so that a zoomed-out map costs only as
 * much as the files along its edge. A sum is the same in any order, and a file can be taken out of it again.
 */
export interface DigestSums {
  /** The first node of each height, from the files up, and then the number of nodes. */
  readonly starts: readonly number[];
  /** Four numbers for each node. */
  readonly boxes: Float64Array;
  readonly sums: Int32Array;
}

/** Four words of a sum, and then the number of files in it. */
export type Total = Int32Array;

export function heightStarts(files: number): number[] {
  const starts = [0, files];
  for (let nodes = files; nodes > FAN_OUT; ) {
    nodes = Math.ceil(nodes / FAN_OUT);
    starts.push(starts[starts.length - 1] + nodes);
  }
  return starts;
}

/** `items` leads from the tree's numbers to those of `digests`, which has four words for each. */
export function fillSums(
  { starts, boxes, sums }: DigestSums,
  tree: Flatbush,
  items: Uint32Array,
  digests: Uint32Array,
): void {
  let at = 0;
  // The order of a search keeps neighbours together.
  tree.search(-Infinity, -Infinity, Infinity, Infinity, (number, minX, minY, maxX, maxY) => {
    boxes[at] = minX;
    boxes[at + 1] = minY;
    boxes[at + 2] = maxX;
    boxes[at + 3] = maxY;
    for (let i = 0; i < 4; i++) sums[at++] = digests[4 * items[number] + i];
    return false;
  });
  for (let height = 0; height + 2 < starts.length; height++) {
    for (let node = 0; node < starts[height + 1] - starts[height]; node++) {
      const from = 4 * (starts[height] + node);
      const to = 4 * (starts[height + 1] + Math.floor(node / FAN_OUT));
      for (let i = 0; i < 4; i++) {
        const edge = boxes[from + i];
        if (node % FAN_OUT === 0 || (i < 2 ? edge < boxes[to + i] : edge > boxes[to + i])) boxes[to + i] = edge;
        sums[to + i] += sums[from + i];
      }
    }
  }
}

/** Adds the files that touch the box to `total`, or with a `sign` of -1 takes them out. */
export function addTouching(of: DigestSums, box: Box, total: Total, sign: number): void {
  addGroup(of, of.starts.length - 2, 0, box, total, sign);
}

function addGroup(of: DigestSums, height: number, first: number, box: Box, total: Total, sign: number): void {
  const { starts, boxes, sums } = of;
  const { minX, minY, maxX, maxY } = box;
  const end = Math.min(starts[height + 1] - starts[height], first + FAN_OUT);
  for (let node = first; node < end; node++) {
    const at = 4 * (starts[height] + node);
    if (boxes[at] > maxX || boxes[at + 1] > maxY || boxes[at + 2] < minX || boxes[at + 3] < minY) continue;
    const isInside = boxes[at] >= minX && boxes[at + 1] >= minY && boxes[at + 2] <= maxX && boxes[at + 3] <= maxY;
    if (height === 0 || isInside) {
      const full = FAN_OUT ** height;
      for (let i = 0; i < 4; i++) total[i] += sign * sums[at + i];
      total[4] += sign * Math.min(full, starts[1] - node * full);
    } else addGroup(of, height - 1, node * FAN_OUT, box, total, sign);
  }
}
