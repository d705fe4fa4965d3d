import type { Affine } from "../geo/affine.js";
import { apply, applyToBox, chain, invert, scaling } from "../geo/affine.js";
import type { Box, Point } from "../geo/rect.js";
import type { ReadContext } from "./read-context.js";
import type { Mapping } from "./resample/mesh-drawing.js";

/** Where an image's pixels lie, in a CRS or on a grid. */
export interface Placement {
  /** Around the image. */
  readonly footprint: Box;
  /** Differs with whatever places the image beside its own files, such as a terrain model. Empty if nothing does. */
  readonly fingerprint: string;
  /** Leads from points of the region to the image's pixels. Finding it may take reads. */
  mappingFor(region: Box, context: ReadContext): Promise<Affine | Mapping>;
  /** The same, after its coordinates have gone through `transform`. */
  transformed(transform: Affine): Placement;
}

/** `transform` leads from the image's pixels. */
export function affinePlacement(transform: Affine, pixels: Box): Placement {
  return {
    footprint: applyToBox(transform, pixels),
    fingerprint: "",
    mappingFor: async () => invert(transform),
    transformed: (next) => affinePlacement(chain(transform, next), pixels),
  };
}

export function mapPoint(mapping: Affine | Mapping, x: number, y: number): Point | undefined {
  return "project" in mapping ? mapping.project(x, y) : apply(mapping, x, y);
}

/** The mapping for pixels that are `scale` times as large. */
export function scaledMapping(mapping: Affine | Mapping, scale: number): Affine | Mapping {
  if (!("project" in mapping)) return chain(scaling(scale, scale), mapping);
  return { project: (x, y) => mapping.project(x * scale, y * scale), stamp: `${mapping.stamp} ${scale}` };
}
