import { hasCode } from "../../base/errors.js";
import type { FileStore } from "../../io/file-store.js";
import { automaticRange, type Measurement, measure } from "../../stages/automatic-range.js";
import type { Range } from "../../stages/display.js";
import { BandTable } from "../band-table.js";
import { type ImagerySettings, showsBands } from "../imagery-settings.js";
import { type Header, scalingOf } from "../index/header.js";
import { type Item, openItem } from "../index/item.js";
import { type Band, sourceOfBand } from "../index/scene.js";
import { lotOf } from "../index/stretch-sample.js";
import { scaledMeasurement } from "./stretch-kinds.js";

/** Each has a file to open for every band. */
const SAMPLED_SCENES = 6;

export interface SceneSample {
  /** Those that a stretch may be taken from. */
  readonly scenes: readonly Item[];
  /** One of a scene's `files`. */
  fileOf(scene: Item, place: number): Promise<Item | undefined>;
  /** Called before each file is read. */
  onStep(): void;
}

/** Whether nothing but its samples can tell how to show it. */
export function needsMeasuring({ range, type, scaling }: Band): boolean {
  return !range && (type !== "uint8" || !!scaling);
}

/** One stretch for all of a catalog's scenes, in values, for the plain picture and for each style that needs one. */
export class SceneStretch {
  /** How many files their store failed to give, the last time. */
  unread = 0;
  private readonly store: FileStore;
  private readonly catalog: ImagerySettings;
  private known: Map<string, Measurement | undefined> = new Map();

  constructor(store: FileStore, catalog: ImagerySettings) {
    this.store = store;
    this.catalog = catalog;
  }

  async of(headers: readonly Header[], sample: SceneSample): Promise<Map<string, Range | undefined> | undefined> {
    const { catalog } = this;
    this.unread = 0;
    if (sample.scenes.length === 0 || catalog.dynamicRange) return undefined;
    const table = new BandTable(catalog, headers);
    const styles = catalog.styles.filter((style) => showsBands(style) && style.bands && style.minimum === undefined);
    const scenes = sample.scenes.toSorted((a, b) => lotOf(a.path) - lotOf(b.path)).slice(0, SAMPLED_SCENES);
    const [ranges, known] = [new Map<string, Range | undefined>(), new Map<string, Measurement | undefined>()];
    for (const { name: style, bands: names = [] } of [{ name: "", bands: table.shown }, ...styles]) {
      const bands = names.map((name) => table.named(name)).filter(needsMeasuring);
      const measured: (Measurement | undefined)[] = [];
      for (const scene of scenes) {
        for (const { name } of bands) {
          const key = `${scene.digest} ${name}`;
          known.set(key, known.get(key) ?? this.known.get(key) ?? (await this.measure(scene, name, sample)));
          const one = known.get(key);
          measured.push(one && { ...one, isColour: bands.length > 1 });
        }
      }
      ranges.set(style, automaticRange(measured));
    }
    this.known = known;
    return ranges;
  }

  private async measure(item: Item, name: string, sample: SceneSample): Promise<Measurement | undefined> {
    const band = item.header.scene?.bands.find((one) => one.name === name);
    const source = band && sourceOfBand(item, band);
    if (!band || !source) return undefined;
    try {
      sample.onStep();
      const file = await sample.fileOf(item, source.file);
      if (!file) return undefined;
      const { reader, close } = await openItem(this.store, file);
      const noData = source.noData === undefined ? this.catalog.noData : [source.noData];
      const measured = await measure(reader, { bands: [source.index], noData }).finally(close);
      return scaledMeasurement(measured, band.scaling ?? scalingOf(file.header, source.index));
    } catch (error) {
      // It is reported when it is drawn.
      if (hasCode(error, "io", "overloaded")) this.unread++;
      return undefined;
    }
  }
}
