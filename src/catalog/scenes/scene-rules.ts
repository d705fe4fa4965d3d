import type { Scaling } from "../../stages/image-info.js";
import type { Band, BandSource, SceneKind } from "../index/scene.js";

/** A band that a file holds. */
export interface HeldBand
  extends Pick<Band, "name" | "aliases" | "number" | "isCategorical">,
    Pick<BandSource, "index" | "noData"> {
  /** Whether it stays off its scene's grid, though it is the finest. */
  readonly isPanchromatic?: boolean;
}

/** What a path tells. */
export interface Membership {
  /** The files of a scene have the same one. */
  readonly group: string;
  /** Empty for a file that comes with a scene, and is none of its bands. */
  readonly bands: readonly HeldBand[];
  readonly name: string;
  readonly date?: string;
  /** The key of the metadata that describes it. */
  readonly metadata?: string;
  /** `own` is the file's scaling, and `stated` the metadata's, by band. Undefined if the samples' unit is unknown. */
  scalingOf(band: HeldBand, own: Scaling | undefined, stated: StatedScaling | undefined): Scaling | undefined;
}

/** By the product's own name for each band. */
export type StatedScaling = Readonly<Record<string, Scaling>>;

/** How a catalog's files form scenes. */
export interface SceneRules {
  /** Undefined for a file that has nothing to do with scenes. */
  memberAt(path: string): Membership | undefined;
  kindOf(bands: readonly Band[]): SceneKind;
}
