import type { Scene } from "./scene.js";
import { fetchJson, layerLink, type Query } from "./service.js";

/** Asks one of the value routes about what the map shows. With a geometry, it is a POST. */
export function askValues<Answer>(
  { layer, selection }: Scene,
  route: string,
  more: Query,
  geometry?: object,
): Promise<Answer> {
  const { style = "default", bidx, expression, pixel_selection, mask, time, colormap_name } = selection;
  const plain = layer.map?.styles.find(({ name }) => name === style)?.bands;
  const shown = bidx ?? (expression ? undefined : plain?.slice(0, colormap_name ? 1 : 3).join());
  const query = { style, time, bidx: shown, expression, pixel_selection, mask, ...more };
  return fetchJson(layerLink(layer, route, query), geometry);
}
