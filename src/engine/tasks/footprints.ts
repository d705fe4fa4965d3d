import { isWithin, type Period } from "../../base/periods.js";
import { hasDates } from "../../catalog/imagery-settings.js";
import { type Item, placementOf } from "../../catalog/index/item.js";
import type { PlacingRules } from "../../catalog/index/placing.js";
import { itemsTouching } from "../../catalog/index/search.js";
import { type Crs, getCrs, WGS84 } from "../../geo/crs.js";
import { type Box, boxAround, overlaps, type Point } from "../../geo/rect.js";
import { projectBox } from "../../geo/reproject.js";
import type { Pipelines } from "../../pipeline/pipelines.js";
import { outlineOf } from "../../stages/placing/warped-placement.js";

/** Points along each side of a file, so that its outline bends as the file does. */
const SIDE_STEPS = 8;

export interface FootprintSearch {
  readonly catalogs: readonly string[];
  /** In degrees. */
  readonly box: Box;
  readonly most: number;
  readonly time?: readonly Period[];
}

export interface Footprint {
  readonly path: string;
  readonly date?: string;
  /** Closed, in degrees. Across the antimeridian, longitudes run on past 180. */
  readonly ring: readonly Point[];
}

export async function footprints(
  { catalogs, box, most, time }: FootprintSearch,
  pipelines: Pipelines,
): Promise<{ found: Footprint[]; isComplete: boolean }> {
  const found: Footprint[] = [];
  for (const { snapshot, items, settings } of catalogs.map((name) => pipelines.catalog(name).catalog)) {
    for (const mosaic of snapshot.mosaics) {
      if (hasDates(settings) && !isWithin(mosaic.date, time)) continue;
      const crs = getCrs(mosaic.crs);
      const projected = projectBox(box, getCrs(WGS84), crs);
      const isNarrow = projected.whole && box.maxX - box.minX < 90;
      for (const id of itemsTouching(mosaic, isNarrow && projected.box ? projected.box : mosaic.box)) {
        const item = items.withId(id);
        const ring = outline(item, settings, crs);
        if (ring.length < 4 || !touches(boxAround(ring), box)) continue;
        if (found.length === most) return { found, isComplete: false };
        found.push({ path: item.path, date: item.date, ring });
      }
    }
  }
  return { found, isComplete: true };
}

function touches(a: Box, b: Box): boolean {
  return [0, 360, -360].some((shift) => overlaps({ ...a, minX: a.minX + shift, maxX: a.maxX + shift }, b));
}

function outline(item: Item, rules: PlacingRules, crs: Crs): Point[] {
  const placement = placementOf(item, rules);
  const ring: Point[] = [];
  for (const pixel of outlineOf(item.header.width, item.header.height, SIDE_STEPS)) {
    const place = placement?.locate(...pixel);
    const point = place && crs.toWgs84(...place);
    if (!point) continue;
    const longitude = point[0] - 360 * Math.round((point[0] - (ring.at(-1) ?? point)[0]) / 360);
    ring.push([Number(longitude.toFixed(7)), Number(point[1].toFixed(7))]);
  }
  return ring.length > 0 ? [...ring, ring[0]] : ring;
}
