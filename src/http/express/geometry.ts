import type { Box, Point } from "../../geo/rect.js";
import { sizeAtLevel } from "../../render/job.js";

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

/** Keeps a value that is a whole number but for rounding on its right side. */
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
