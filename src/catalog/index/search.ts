import Flatbush from "flatbush";
import { applyToBox, invert } from "../../geo/affine.js";
import type { Box } from "../../geo/rect.js";
import type { MosaicLayout } from "./mosaic-layout.js";

/** The places in the item table of the files whose boxes touch `box`, which is in the mosaic's CRS. The top one first. */
export function itemsTouching(mosaic: MosaicLayout, box: Box): number[] {
  const { minX, minY, maxX, maxY } = applyToBox(invert(mosaic.transform), box);
  const members = Flatbush.from(mosaic.tree).search(minX, minY, maxX, maxY);
  return [...new Set(members.sort((a, b) => a - b).map((member) => mosaic.items[member]))];
}
