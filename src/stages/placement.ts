import type { Affine } from "../geo/affine.js";
import { apply, applyToBox, chain, invert, scaling } from "../geo/affine.js";
import type { Box, Point } from "../geo/rect.js";
import type { ReadContext } from "./read-context.js";
import type { Mapping } from "./resample/mesh-drawing.js";

/** The heights beneath a grid, as fine as one of its levels needs them. */
export interface TerrainView {
  /** In the grid's pixels at level 0: the largest square of a mesh that can follow the relief. */
  readonly square: number;
  /** In the same pixels: a projection is as good as straight over this distance. */
  readonly straight: number;
  /** For points of the grid, in metres; undefined where there is none. It serves every square that touches `region`. */
  read(region: Box, context: ReadContext): Promise<(x: number, y: number) => number | undefined>;
}

/** Where an image's pixels lie, in a CRS or on a grid. */
export interface Placement {
  /** Around the image. */
  readonly footprint: Box;
  /** Differs with whatever places the image beside its own files and the terrain. Empty if nothing does. */
  readonly fingerprint: string;
  /** From the image's pixels. Where it is warped, a north-up grid that is as fine as they are. */
  readonly grid: Affine;
  /** Whether it depends on the heights that `mappingFor` is given. */
  readonly followsTerrain?: boolean;
  /** Leads from points of the region to the image's pixels. Finding it may take reads. */
  mappingFor(region: Box, context: ReadContext, terrain?: TerrainView): Promise<Affine | Mapping>;
  /** Where a place in the image lies, leaving relief aside. */
  locate(column: number, row: number): Point | undefined;
  /** The same, after its coordinates have gone through `transform`. */
  transformed(transform: Affine): Placement;
}

/** `transform` leads from the image's pixels. */
export function affinePlacement(transform: Affine, pixels: Box): Placement {
  return {
    footprint: applyToBox(transform, pixels),
    fingerprint: "",
    grid: transform,
    mappingFor: async () => invert(transform),
    locate: (column, row) => apply(transform, column, row),
    transformed: (next) => affinePlacement(chain(transform, next), pixels),
  };
}

export function mapPoint(mapping: Affine | Mapping, x: number, y: number): Point | undefined {
  return "project" in mapping ? mapping.project(x, y) : apply(mapping, x, y);
}

/** The mapping for pixels that are `scale` times as large. */
export function scaledMapping(mapping: Affine | Mapping, scale: number): Affine | Mapping {
  if (!("project" in mapping)) return chain(scaling(scale, scale), mapping);
  const { project, stamp, square, span } = mapping;
  return {
    project: (x, y) => project(x * scale, y * scale),
    stamp: `${stamp} ${scale}`,
    square: square && square / scale,
    span: span && [span[0] * scale, span[1] * scale],
  };
}
