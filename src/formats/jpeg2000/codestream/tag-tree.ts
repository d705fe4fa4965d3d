import type { HeaderBits } from "./header-bits.js";

/** Numbers on a grid, coded as a quad-tree of minima that is revealed bit by bit (T.800 B.10.2). */
export class TagTree {
  /** Twice what a node is known to be at least, plus one once that is its value. The leaves come first. */
  private readonly nodes: number[] | Int32Array;
  /** For each tier, its first node and its width. */
  private readonly tiers: number[] = [];

  constructor(width: number, height: number) {
    let count = 0;
    for (let [across, down] = [width, height]; ; [across, down] = [(across + 1) >> 1, (down + 1) >> 1]) {
      this.tiers.push(count, across);
      count += across * down;
      if (across * down <= 1) break;
    }
    // Most trees are tiny, and a typed array is slow to make.
    this.nodes = count < 256 ? Array(count).fill(0) : new Int32Array(count);
  }

  /** A leaf's value, or at least `threshold` if it is not below that. */
  read(bits: HeaderBits, x: number, y: number, threshold: number): number {
    const { nodes, tiers } = this;
    let least = 0;
    for (let tier = tiers.length / 2 - 1; tier >= 0 && least < threshold; tier--) {
      const at = tiers[2 * tier] + (y >> tier) * tiers[2 * tier + 1] + (x >> tier);
      let isKnown = nodes[at] & 1;
      least = Math.max(least, nodes[at] >> 1);
      while (!isKnown && least < threshold) {
        isKnown = bits.bit();
        least += 1 - isKnown;
      }
      nodes[at] = 2 * least + isKnown;
    }
    return least;
  }
}
