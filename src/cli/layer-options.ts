import { badArgument } from "../base/errors.js";
import type { Log } from "../base/log.js";
import { hasDates } from "../catalog/imagery-settings.js";
import type { ServerState } from "../catalog/server-state.js";
import type { Settings } from "../config/settings/tables.js";
import { type Layer, layersOf, requireMapLayer } from "../layers/layers.js";
import { atTime, inStyle, styleNames } from "../layers/selection.js";

export const LAYER_OPTION = ["--layer <NAME>", "a catalog or a group (default: the only catalog)"] as const;
export const STYLE_OPTION = ["--style <NAME>", "one of the layer's styles"] as const;
export const TIME_OPTION = ["--time <TIME>", "only the files of a year, a date or a range, as in TIME"] as const;

export interface LayerOptions {
  readonly layer?: string;
  readonly style?: string;
  readonly time?: string;
}

/** It needs no scan, so a mistake is told at once. */
export function layerNameIn({ catalogs, groups }: Settings, asked: string | undefined): string {
  const names = [...catalogs, ...groups].map(({ name }) => name);
  const name = asked ?? (catalogs.length === 1 ? names[0] : undefined);
  if (name === undefined || !names.includes(name)) throw badArgument("--layer", name, `one of ${names.join(", ")}`);
  if (catalogs.some((catalog) => catalog.name === name && !catalog.spatialIndex.enabled))
    throw badArgument("--layer", name, "a catalog whose SpatialIndex is on");
  return name;
}

/** The catalogs that must be scanned for that layer. */
export function catalogsOfLayer(settings: Settings, name: string): string[] {
  return (layersOf(settings).get(name) as Layer).catalogs.map((catalog) => catalog.name);
}

export function chosenLayer(state: ServerState, name: string, { style, time }: LayerOptions, log: Log): Layer {
  const layer = requireMapLayer(state, name);
  if (style && !styleNames(layer).includes(style.trim()))
    throw badArgument("--style", style, `one of ${styleNames(layer).join(", ")}`);
  if (time && !layer.catalogs.some(hasDates)) log("warning", "--time has no effect: the layer has no DateFromPath");
  return atTime(inStyle(layer, style), time);
}
