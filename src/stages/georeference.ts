import type { Affine } from "../geo/affine.js";
import type { Rpcs } from "../geo/rpc.js";

/** A place in the image, counted from its outer corner, and the same place in the CRS. */
export type ControlPoint = readonly [column: number, row: number, x: number, y: number];

/** What a file has to be placed by, other than a transform. It is plain data, and stored in the index. */
export interface PlaceModel {
  readonly points?: readonly ControlPoint[];
  readonly rpcs?: Rpcs;
  /** Why what it has cannot be used. Its pixels can still be read. */
  readonly problem?: string;
  /** A system that the file names apart from its transform. It counts only where nothing else gives one. */
  readonly fallbackCrs?: string;
}

/** Where pixels lie, as far as that is known. */
export interface Georeference {
  /** From pixels at level 0 to the CRS. */
  readonly transform?: Affine;
  /** A code such as `EPSG:32618`, or a PROJ string. */
  readonly crs?: string;
  readonly model?: PlaceModel;
  /** Names the rule by which a reader placed this file otherwise than an earlier release did. It enters its keys. */
  readonly placeCorrection?: string;
}
