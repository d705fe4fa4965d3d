import { HALF_WORLD, WEB_MERCATOR } from "../../src/geo/crs.js";
import type { Box } from "../../src/geo/rect.js";
import { LAYER, type Running } from "./product.js";

export interface View {
  readonly crs: string;
  readonly box: Box;
  readonly width: number;
  readonly height: number;
  readonly format: "jpeg" | "png";
  /** Set where it is asked for by its XYZ address. */
  readonly tile?: readonly [z: number, x: number, y: number];
}

export type Random = () => number;

export function seeded(seed: number): Random {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

export function pathOf(
  { crs, box, width, height, format, tile }: View,
  server: Pick<Running, "wms" | "tiles">,
): string {
  if (tile) return server.tiles.replace("{z}/{x}/{y}", tile.join("/"));
  const bbox = [box.minX, box.minY, box.maxX, box.maxY].join();
  return `${server.wms}?SERVICE=WMS&VERSION=1.1.1&REQUEST=GetMap&LAYERS=${LAYER}&STYLES=&SRS=${crs}&BBOX=${bbox}&WIDTH=${width}&HEIGHT=${height}&FORMAT=image/${format}`;
}

export const pixelAtZoom = (zoom: number): number => HALF_WORLD / 128 / 2 ** zoom;

/** A JPEG map with pixels of `size`. `across` and `up`, from 0 to 1, slide it from one edge of `area` to the other. */
export function mapIn(
  area: Box,
  crs: string,
  size: number,
  across: number,
  up: number,
  width = 1024,
  height = 768,
): View {
  const minX = area.minX + across * (area.maxX - area.minX - width * size);
  const minY = area.minY + up * (area.maxY - area.minY - height * size);
  return {
    crs,
    box: { minX, minY, maxX: minX + width * size, maxY: minY + height * size },
    width,
    height,
    format: "jpeg",
  };
}

/** No two alike, with pixel sizes spread evenly over the zooms between `finest` and `coarsest`. */
export function randomMaps(
  area: Box,
  crs: string,
  finest: number,
  coarsest: number,
  random: Random,
  count = 20_000,
): View[] {
  return Array.from({ length: count }, () =>
    mapIn(area, crs, finest * (coarsest / finest) ** random(), random(), random()),
  );
}

/** Maps that between them cover the area at every half zoom. */
export function coveringMaps(area: Box, crs: string, finest: number, coarsest: number): View[] {
  const stops = (length: number): number[] =>
    Array.from({ length: Math.floor(length) + 1 }, (_, i) => i / Math.max(1, Math.floor(length)));
  const views: View[] = [];
  for (let size = finest; size <= coarsest * 1.001; size *= Math.SQRT2) {
    for (const up of stops((area.maxY - area.minY) / size / 768)) {
      for (const across of stops((area.maxX - area.minX) / size / 1024)) views.push(mapIn(area, crs, size, across, up));
    }
  }
  return views;
}

export function tileAt(x: number, y: number, zoom: number): View {
  const span = 256 * pixelAtZoom(zoom);
  const [column, row] = [Math.floor((x + HALF_WORLD) / span), Math.floor((HALF_WORLD - y) / span)];
  const [minX, maxY] = [column * span - HALF_WORLD, HALF_WORLD - row * span];
  const box = { minX, minY: maxY - span, maxX: minX + span, maxY };
  return { crs: WEB_MERCATOR, box, width: 256, height: 256, format: "jpeg", tile: [zoom, column, row] };
}

/** Each zoom has the same share. */
export function randomTiles(area: Box, zooms: readonly number[], random: Random, count = 20_000): View[] {
  const between = (low: number, high: number): number => low + random() * (high - low);
  return Array.from({ length: count }, (_, i) =>
    tileAt(between(area.minX, area.maxX), between(area.minY, area.maxY), zooms[i % zooms.length]),
  );
}
