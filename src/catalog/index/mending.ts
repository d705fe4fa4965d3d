import type { Point } from "../../geo/rect.js";

export type Ring = readonly Point[];

/** For red, green and blue: a gain, and then an offset in levels of 255. */
export type Tone = readonly (readonly [gain: number, offset: number])[];

/** How an item is made to fit its neighbours. It is plain data, and rings are in the item's CRS. */
export interface Mending {
  /** Around its imagery. A point is inside by the even-odd rule. */
  readonly outline: readonly Ring[];
  readonly collar?: Collar;
  readonly cutline?: readonly Ring[];
  readonly tone?: Tone;
}

export interface Collar {
  /** As the outline, but well outside the file wherever the imagery reaches the file's edge. */
  readonly rings: readonly Ring[];
  /** The sides of those that run along the collar. */
  readonly sides: readonly Ring[];
  /** How far the true edge may lie from them. */
  readonly doubt: number;
  /** 0 for black, and 255 for white. */
  readonly shades: readonly number[];
  readonly isNoisy: boolean;
}
