import { hasCode, SkyquiltError, unsupported } from "../base/errors.js";
import { cutlineOf } from "../config/geojson.js";
import { applyToBox, invert } from "../geo/affine.js";
import { getCrs } from "../geo/crs.js";
import { type Cutline, trimmedTo } from "../geo/cutline.js";
import { boxOf, intersect, pad, type Rect, rectAround } from "../geo/rect.js";
import { zoneClip } from "../stages/clip.js";
import { measureInPasses, measurePart } from "../stages/maths/statistics.js";
import type { Stage } from "../stages/stage.js";
import { valuesOf } from "./band-values.js";
import { checkRange, integer } from "./checks.js";
import { derived } from "./stage-image.js";
import type { Image, Range, ReadOptions } from "./types.js";

export interface StatisticsOptions extends Pick<ReadOptions, "signal"> {
  /** GeoJSON. Only the pixels whose centres lie inside its polygons count. */
  readonly polygon?: object;
  /** How many the histogram has; 10 by default. */
  readonly bins?: number;
  /** What the histogram spans. By default, each band's values. */
  readonly range?: Range;
}

export interface BandStatistics {
  readonly count: number;
  /** Null where there is no value. */
  readonly min: number | null;
  readonly max: number | null;
  readonly mean: number | null;
  readonly std: number | null;
  readonly sum: number;
  /** The count in each bin, and then the bins' edges, as numpy gives them. */
  readonly histogram: readonly [counts: readonly number[], edges: readonly number[]];
}

/** For each band but alpha: of its float32 values after scale and offset, at full resolution. Memory stays flat. */
export async function statistics(
  image: Image,
  { polygon, bins = 10, range, signal }: StatisticsOptions = {},
): Promise<BandStatistics[]> {
  checkRange("range", range);
  const values = valuesOf(image);
  const zone = polygon && zoneOf(polygon, image);
  const inside = derived(image, {
    stage: zone ? zoneClip(values, zone) : values,
    label: "zone",
    stamp: undefined,
    background: undefined,
  });
  const scene = zone ? rectOf(zone, values) : values.bounds;
  return measureInPasses(inside.bands, integer("bins", bins, 1, 65_536), range, async function* (edges) {
    if (!scene) return;
    for await (const { data, mask } of inside.strips(scene, { signal }))
      yield measurePart(data as Float32Array, mask, edges);
  });
}

function zoneOf(polygon: object, { transform, crs }: Image): Cutline {
  if (!transform || !crs) throw unsupported("the image has no transform or no CRS; override can give it them");
  try {
    return cutlineOf(polygon);
  } catch (error) {
    throw hasCode(error, "bad-file") ? new SkyquiltError("bad-argument", `polygon: ${error.message}`) : error;
  }
}

function rectOf(zone: Cutline, { info, bounds }: Stage): Rect | undefined {
  const toMap = info.transform as NonNullable<Image["transform"]>;
  const box = trimmedTo(zone, applyToBox(toMap, boxOf(bounds)), getCrs(info.crs as string));
  return intersect(pad(rectAround(applyToBox(invert(toMap), box)), 2), bounds);
}
