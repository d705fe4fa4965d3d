import { join } from "node:path";
import { createLog } from "../../src/base/log.js";
import { loadTarget } from "../../src/config/target.js";
import { Engine } from "../../src/engine/engine.js";
import { getCrs, WEB_MERCATOR } from "../../src/geo/crs.js";
import { type Box, centreOf, widen } from "../../src/geo/rect.js";
import { projectBox, projectedPixelSize } from "../../src/geo/reproject.js";
import { scratchFolder } from "./processes.js";
import { pixelAtZoom } from "./views.js";

/** A folder of imagery, as the benchmarks need to know it. */
export interface Survey {
  readonly folder: string;
  readonly files: readonly string[];
  readonly crs: string;
  readonly box: Box;
  readonly pixel: number;
  /** A little inside the imagery. */
  readonly mercatorBox: Box;
  readonly mercatorPixel: number;
  /** The first that is as fine as the imagery. */
  readonly zoom: number;
}

export async function survey(folder: string): Promise<Survey> {
  const { settings } = loadTarget(folder, scratchFolder());
  const engine = await Engine.start(settings, { log: createLog("warning"), workers: 1 });
  await engine.scanned();
  const { items, snapshot } = engine.state.catalog(settings.catalogs[0].name);
  await engine.close();
  if (snapshot.mosaics.length !== 1 || snapshot.mosaics[0].crs.startsWith("+"))
    throw new Error("The peers need imagery that is all in one EPSG system.");

  const [{ crs, box, transform }] = snapshot.mosaics;
  const [from, to] = [getCrs(crs), getCrs(WEB_MERCATOR)];
  const around = projectBox(box, from, to).box as Box;
  const mercatorPixel = projectedPixelSize(centreOf(box), [transform[1], transform[1]], from, to) as number;
  return {
    folder: settings.catalogs[0].path,
    files: Array.from({ length: items.length }, (_, i) => join(settings.catalogs[0].path, items.at(i).path)),
    crs,
    box,
    mercatorPixel,
    pixel: transform[1],
    mercatorBox: widen(around, -0.05 * Math.min(around.maxX - around.minX, around.maxY - around.minY)),
    zoom: Math.ceil(Math.log2(pixelAtZoom(0) / mercatorPixel)),
  };
}

/** The middle of the imagery, at most this many pixels across and down. */
export function middleOf(box: Box, pixel: number, width: number, height: number): Box {
  const [x, y] = centreOf(box);
  const [across, down] = [
    Math.min(width * pixel, box.maxX - box.minX) / 2,
    Math.min(height * pixel, box.maxY - box.minY) / 2,
  ];
  return { minX: x - across, minY: y - down, maxX: x + across, maxY: y + down };
}
