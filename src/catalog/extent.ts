import { type Affine, applyToBox, chain, invert, translation } from "../geo/affine.js";
import { type Crs, getCrs } from "../geo/crs.js";
import { type Box, boxAround, cornersOf, rectAround } from "../geo/rect.js";
import { projectBox } from "../geo/reproject.js";
import type { MosaicLayout } from "./mosaic-layout.js";

/** A catalog's mosaics seen as one image, on the top one's grid. */
export interface MosaicImage {
  readonly crs: string;
  readonly transform: Affine;
  readonly width: number;
  readonly height: number;
}

/** Around all the mosaics. Undefined if none has a place in that CRS. */
export function boxIn(mosaics: readonly MosaicLayout[], crs: Crs): Box | undefined {
  const corners = mosaics.flatMap((mosaic) => {
    const { box } = projectBox(mosaic.box, getCrs(mosaic.crs), crs);
    return box ? cornersOf(box) : [];
  });
  return corners.length > 0 ? boxAround(corners) : undefined;
}

export function mosaicImage(mosaics: readonly MosaicLayout[]): MosaicImage | undefined {
  if (mosaics.length === 0) return undefined;
  const [{ crs, transform }] = mosaics;
  const { x, y, width, height } = rectAround(applyToBox(invert(transform), boxIn(mosaics, getCrs(crs)) as Box));
  return { crs, transform: chain(translation(x, y), transform), width, height };
}
