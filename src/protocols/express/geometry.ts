import type { Box, Point } from "../../geo/rect.js";
import { sizeAtLevel } from "../../pipeline/job.js";

export const METHODS = ["crop", "cropinside", "fit", "fitinside", "scale", "fill"] as const;
export type Method = (typeof METHODS)[number];

export interface Size {
  readonly width: number;
  readonly height: number;
}

/** The answer's size, and what it shows: in pixels of full resolution, or with `level` in that level's. */
export interface Framing extends Size {
  readonly box: Box;
  readonly level?: number;
}

/** Keeps a value that is an integer but for rounding on its right side. */
const NOISE = 1e-6;

/** `region` is in pixels of full resolution. */
export function frameRegion(region: Box, target: Size, method: Method): Framing {
  const [across, down] = [region.maxX - region.minX, region.maxY - region.minY];
  const reduction = Math.max(across / target.width, down / target.height);
  const rounded = (scale: number): Size => ({
    width: Math.max(1, Math.round(across / scale)),
    height: Math.max(1, Math.round(down / scale)),
  });
  if (method === "fill") return { ...target, box: region };
  if (method === "scale") return { ...rounded(reduction), box: region };

  const exact = Math.log2(reduction);
  const level = Math.max(0, method.endsWith("inside") ? Math.ceil(exact - 1e-9) : Math.round(exact));
  const scale = 2 ** level;
  if (method.startsWith("crop"))
    return windowAt(Math.round(region.minX / scale), Math.round(region.minY / scale), rounded(scale), level);
  return windowAround([(region.minX + across / 2) / scale, (region.minY + down / 2) / scale], target, level);
}

/** `centre` is in fractions of the image. The window is never shifted or shrunk to stay inside it. */
export function frameCentre(image: Size, centre: Point, target: Size, level: number): Framing {
  return windowAround(
    [centre[0] * sizeAtLevel(image.width, level), centre[1] * sizeAtLevel(image.height, level)],
    target,
    level,
  );
}

function windowAround([x, y]: Point, size: Size, level: number): Framing {
  return windowAt(Math.floor(x - size.width / 2 + NOISE), Math.floor(y - size.height / 2 + NOISE), size, level);
}

function windowAt(minX: number, minY: number, { width, height }: Size, level: number): Framing {
  return { width, height, level, box: { minX, minY, maxX: minX + width, maxY: minY + height } };
}

/** From full resolution through the first level whose longer side is at most 32. */
export function levelCount({ width, height }: Size): number {
  return 1 + Math.max(0, Math.ceil(Math.log2(Math.max(width, height) / 32)));
}

/** The region that fills `target` exactly, `steps` levels from the one nearest `region`, around a click in the view. */
export function nextView(image: Size, region: Box, target: Size, [x, y]: Point, steps: number): Box {
  const [across, down] = [region.maxX - region.minX, region.maxY - region.minY];
  const kept = (level: number): number => Math.max(0, Math.min(levelCount(image) - 1, level));
  const shown = kept(Math.round(Math.log2(Math.max(across / target.width, down / target.height))));
  const scale = 2 ** kept(shown + steps);
  const centre: Point = [
    (region.minX + across / 2 + (x - target.width / 2) * 2 ** shown) / scale,
    (region.minY + down / 2 + (y - target.height / 2) * 2 ** shown) / scale,
  ];
  const { minX, minY, maxX, maxY } = windowAround(centre, target, 0).box;
  return { minX: minX * scale, minY: minY * scale, maxX: maxX * scale, maxY: maxY * scale };
}
