import type { Crs } from "../../geo/crs.js";
import type { Box } from "../../geo/rect.js";
import { inAxisOrder } from "../shared/layer-grid.js";

export type WmsVersion = "1.1.1" | "1.3.0";

/** The highest version that is not above the one asked for, or else the lowest. */
export function negotiate(asked: string | undefined, fallback: WmsVersion): WmsVersion {
  const [major, minor] = (asked ?? fallback).split(".").map(Number);
  if (Number.isNaN(major)) return fallback;
  return major > 1 || (major === 1 && minor >= 3) ? "1.3.0" : "1.1.1";
}

/** Between our order of axes and the one on the wire, either way. 1.3.0 follows each CRS's official order. */
export function reorderAxes(box: Box, crs: Crs, version: WmsVersion): Box {
  return version === "1.3.0" ? inAxisOrder(box, crs) : box;
}
