import type { Affine } from "../../geo/affine.js";
import type { ByteSource } from "../../io/byte-source.js";
import { readDirectories } from "./directory.js";
import { TAG } from "./tags.js";

const INCH = 2;

/** From inches, counted up from the bottom left corner, to pixels. ArcGIS measures a scan's control points so. */
export async function fromInchesOf(source: ByteSource): Promise<Affine | undefined> {
  const [first] = await readDirectories(source);
  const [across, down] = [await first.number(TAG.xResolution, 0), await first.number(TAG.yResolution, 0)];
  const isInInches = (await first.number(TAG.resolutionUnit, INCH)) === INCH && across > 0 && down > 0;
  return isInInches ? [0, across, 0, await first.number(TAG.height, 0), 0, -down] : undefined;
}
