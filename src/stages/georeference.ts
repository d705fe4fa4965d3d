import type { Affine } from "../geo/affine.js";

/** Where pixels lie, as far as that is known. */
export interface Georeference {
  /** From pixels at level 0 to the CRS. */
  readonly transform?: Affine;
  /** A code such as `EPSG:32618`, or a PROJ string. */
  readonly crs?: string;
  /** Names the rule by which a reader placed this file otherwise than an earlier release did. It enters its keys. */
  readonly placeCorrection?: string;
}
