// Where the map looks.
import { containsCoordinate, getHeight, getWidth } from "ol/extent.js";
import type OlMap from "ol/Map.js";
import { getPointResolution } from "ol/proj.js";
import View from "ol/View.js";
import { isWorldWide, moved } from "./projections.js";
import type { Scene } from "./scene.js";

export const MARGIN = 24;
const MOST_MAGNIFIED = 16;
/** In metres a pixel: the whole world, and a continent. */
const [FARTHEST, FARTHEST_LOCALLY] = [80_000, 5000];

/** The middle of the view, and the projection's units for each pixel. */
export type Place = readonly [x: number, y: number, resolution: number];

export function placeOf(map: OlMap): Place {
  const view = map.getView();
  const [x, y] = view.getCenter() ?? [0, 0];
  return [x, y, view.getResolution() ?? 1];
}

/** The same ground in another scene, if that could be of use there. */
export function placeIn(map: OlMap, shown: Scene | undefined, next: Scene): Place | undefined {
  if (!shown || shown.image || next.image) return undefined;
  const { projection, layer } = shown;
  if (layer.name === next.layer.name && projection === next.projection) return undefined;
  const [x, y, resolution] = placeOf(map);
  const centre = moved([x, y], projection, next.projection);
  if (!centre || !containsCoordinate(next.extent, centre)) return undefined;
  const same =
    getPointResolution(projection, resolution, [x, y], "m") / getPointResolution(next.projection, 1, centre, "m");
  return same < fitting(map, next) && same > next.finest / MOST_MAGNIFIED ? [centre[0], centre[1], same] : undefined;
}

/** With no place, it shows the whole scene. */
export function viewOf(map: OlMap, scene: Scene, place?: Place): View {
  const { projection, extent, finest, image } = scene;
  const whole = fitting(map, scene);
  const [x, y, resolution] = place ?? [(extent[0] + extent[2]) / 2, (extent[1] + extent[3]) / 2, whole];
  const farthest = image
    ? 0
    : (isWorldWide(projection) ? FARTHEST : FARTHEST_LOCALLY) / (projection.getMetersPerUnit() ?? 1);
  return new View({
    ...{ projection, center: [x, y], resolution, extent: image && extent },
    ...{ minResolution: Math.min(whole, finest / MOST_MAGNIFIED), maxResolution: Math.max(whole * 8, farthest) },
    ...{ constrainOnlyCenter: true, multiWorld: true, enableRotation: false },
  });
}

function fitting(map: OlMap, { extent }: Scene): number {
  const [width, height] = (map.getSize() ?? [0, 0]).map((side) => Math.max(100, side - 2 * MARGIN));
  return Math.max(getWidth(extent) / width, getHeight(extent) / height);
}
