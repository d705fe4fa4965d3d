import type { Header } from "../index/header.js";

const LARGE_SIDE = 2048;

/** What would make a file slow to serve, each with its cure. */
export function slownessOf({ width, levels, storage }: Header): string[] {
  const [blockWidth, blockHeight] = storage.blockSize;
  const { extent } = levels[levels.length - 1];
  const findings: string[] = [...(storage.warnings ?? [])];
  if (Math.max(extent.width, extent.height) > LARGE_SIDE) {
    findings.push("it lacks overviews, so a zoomed-out view reads all of it; add them with gdaladdo");
  }
  if (blockWidth >= width && width > LARGE_SIDE)
    findings.push("it is not tiled, so a small view reads whole rows; convert it with gdal_translate -of COG");
  else if (blockWidth * blockHeight > LARGE_SIDE ** 2)
    findings.push(`its blocks are ${blockWidth} × ${blockHeight}; tiles of 512 × 512 are quicker to read`);
  return findings;
}
