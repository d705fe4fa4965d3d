import { quote, SkyquiltError } from "../base/errors.js";
import { isWithin } from "../base/periods.js";
import { defaultStyleOf } from "../catalog/imagery-settings.js";
import type { MosaicLayout } from "../catalog/index/mosaic-layout.js";
import { type Property, propertyValue } from "../catalog/index/properties.js";
import type { ServerState } from "../catalog/server-state.js";
import type { StyleSettings } from "../config/settings/styles.js";
import type { CatalogSettings, GlobalSettings, GroupSettings, Settings } from "../config/settings/tables.js";
import type { LayerChoice } from "./layer-choice.js";

/** What a client can ask for by name: a catalog or a group. Every protocol finds its layers here. */
export interface Layer {
  readonly name: string;
  readonly title: string;
  readonly abstract?: string;
  readonly settings: CatalogSettings | GroupSettings;
  readonly properties: readonly Property[];
  readonly attribution: GlobalSettings["topLayer"]["attribution"];
  /** Itself, or all that the group holds at any depth. The top one first. */
  readonly catalogs: readonly CatalogSettings[];
  /** Those of them that form a map. */
  readonly choices: readonly LayerChoice[];
  readonly watermarkPath?: string;
  /** Whether any of its catalogs needs a key. */
  readonly isRestricted: boolean;
  /** Those of all its catalogs, the top one's first. */
  readonly styles: readonly StyleSettings[];
  /** Set by `inStyle`. */
  readonly styleName?: string;
  /** Whether it is drawn as Terrain-RGB. */
  readonly holdsHeights: boolean;
}

const tables = new WeakMap<Settings, ReadonlyMap<string, Layer>>();

/** Hidden layers answer to their names too. */
export function findLayer({ settings }: ServerState, name: string): Layer | undefined {
  return layersOf(settings).get(name);
}

/** Undefined also for a layer that has no spatial index. */
export function findMapLayer(state: ServerState, name: string): Layer | undefined {
  const layer = findLayer(state, name);
  return layer?.choices.length ? layer : undefined;
}

export function requireMapLayer(state: ServerState, name: string): Layer {
  const layer = findMapLayer(state, name);
  if (!layer) throw new SkyquiltError("not-found", `No layer is named ${quote(name)}.`);
  return layer;
}

export function listedLayers({ settings }: ServerState): Layer[] {
  return [...layersOf(settings).values()].filter(({ name }) => !name.startsWith("."));
}

export function isScanned({ catalogs }: Layer, { scanned }: ServerState): boolean {
  return catalogs.every(({ name }) => scanned.has(name));
}

/** The top one first. Throws `overloaded` until the layer has been scanned. */
export function mosaicsOf({ choices }: Layer, state: ServerState): MosaicLayout[] {
  return choices.flatMap(({ catalog }) => state.catalog(catalog).snapshot.mosaics);
}

/** The same, without those of other times than the layer's. */
export function mosaicsAtTime({ choices }: Pick<Layer, "choices">, state: ServerState): MosaicLayout[] {
  return choices.flatMap(({ catalog, time }) =>
    state.catalog(catalog).snapshot.mosaics.filter(({ date }) => isWithin(date, time)),
  );
}

/** The catalogs whose files may be listed. */
export function browsableCatalogs({ catalogs }: Layer): string[] {
  return catalogs.filter((one) => !(one.browseIndexOnly && one.spatialIndex.enabled)).map(({ name }) => name);
}

/** Those of its choices whose files may be listed. */
export function browsableChoices(layer: Layer): LayerChoice[] {
  const names = browsableCatalogs(layer);
  return layer.choices.filter(({ catalog }) => names.includes(catalog));
}

export function layersOf(settings: Settings): ReadonlyMap<string, Layer> {
  let table = tables.get(settings);
  if (!table) {
    table = resolveLayers(settings);
    tables.set(settings, table);
  }
  return table;
}

function resolveLayers({ catalogs, groups, globals }: Settings): Map<string, Layer> {
  const declared = new Map([...catalogs, ...groups].map((settings) => [settings.name, settings]));
  const resolved = new Map<string, Layer>();
  const resolve = (name: string): Layer => {
    const settings = declared.get(name) as Layer["settings"];
    const layer =
      resolved.get(name) ?? layerOf(settings, "members" in settings ? settings.members.map(resolve) : [], globals);
    resolved.set(name, layer);
    return layer;
  };
  return new Map([...declared.keys()].map((name) => [name, resolve(name)]));
}

function layerOf(settings: Layer["settings"], members: readonly Layer[], globals: GlobalSettings): Layer {
  const { name, wmsLayer, watermark } = settings;
  const catalogs = "members" in settings ? [...new Set(members.flatMap((member) => member.catalogs))] : [settings];
  const properties = settings.properties.map(({ name, value, text, lang }) => ({
    name,
    value: value ?? text ?? "",
    lang,
  }));
  // Each of the two spellings is inherited by itself, so the layer's text must beat an inherited name.
  const ownText = watermark?.text === globals.watermark?.text ? undefined : watermark?.text;
  const own = properties.slice(globals.properties.length);
  return {
    name,
    title: wmsLayer.title || propertyValue(own, "Name") || name,
    abstract: wmsLayer.abstract || propertyValue(properties, "Description") || undefined,
    settings,
    properties,
    attribution: wmsLayer.attribution ?? globals.topLayer.attribution,
    catalogs,
    isRestricted: catalogs.some(({ access }) => access),
    styles: catalogs.flatMap(({ styles }) => styles),
    holdsHeights: catalogs.some((one) => defaultStyleOf(one)?.type === "terrain-rgb"),
    choices: catalogs
      .filter(({ spatialIndex }) => spatialIndex.enabled)
      .map((one) => ({ catalog: one.name, style: defaultStyleOf(one)?.name })),
    // A group is no way round a member's watermark.
    watermarkPath:
      ownText ?? watermark?.name ?? watermark?.text ?? members.find((one) => one.watermarkPath)?.watermarkPath,
  };
}
