import { hasCode } from "../../base/errors.js";
import type { FileStore } from "../../io/file-store.js";
import { type Measurement, measure } from "../../stages/automatic-range.js";
import { type DisplayOptions, needsStretch } from "../../stages/display.js";
import { displayOptions, type ImagerySettings, showsBands } from "../imagery-settings.js";
import { type Header, type Stretch, sampleKind, scalingOf } from "../index/header.js";
import type { Item } from "../index/item.js";
import { openItem } from "../index/item.js";
import type { Snapshot } from "../index/snapshot.js";
import { lotOf, SAMPLED_FILES } from "../index/stretch-sample.js";
import { PaletteClasses } from "./palette-classes.js";
import { type SceneSample, SceneStretch } from "./scene-stretch.js";
import { type MeasuredKind, stretchOf } from "./stretch-kinds.js";

/** For a kind of samples that the first files miss. */
const FURTHER_FILES = 4;
const MOST_FILES = 64;

/**
 * One stretch for all of a catalog, so that there is no patchwork. The files are chosen by a hash of their paths and
 * the result is rounded coarsely, so that most changes to the catalog leave it, and the caches, as they are.
 */
class AutomaticStretch {
  /** How many files their store failed to give, the last time. */
  unread = 0;
  private readonly store: FileStore;
  private readonly options: DisplayOptions;
  private known: Map<string, Measurement | undefined> = new Map();

  constructor(store: FileStore, options: DisplayOptions) {
    this.store = store;
    this.options = options;
  }

  /** `onStep` is called before each file. */
  async of(items: readonly Item[], onStep: () => void): Promise<Stretch | undefined> {
    const { range, bands } = this.options;
    this.unread = 0;
    if (range) return undefined;
    const shown = items.filter(({ header }) => !bands?.some((band) => band >= header.bands));
    const drawn = shown
      .filter(({ header }) => needsStretch(header))
      .map((item) => ({ item, lot: lotOf(item.path) }))
      .sort((a, b) => a.lot - b.lot);
    const known = new Map<string, Measurement | undefined>();
    const kinds = new Map<string, MeasuredKind>();
    const names = new Map<Header, string>();
    for (const [i, { item }] of drawn.entries()) {
      const { header, digest } = item;
      const name = names.get(header) ?? sampleKind(header, bands);
      names.set(header, name);
      const scaling = scalingOf(header, (bands ?? header.defaultBands)?.[0] ?? 0);
      const kind = kinds.get(name) ?? { name, type: header.type, scaling, first: [], further: [] };
      kinds.set(name, kind);
      const isFirst = i < SAMPLED_FILES;
      if (!isFirst && (kind.first.length > 0 || kind.further.length === FURTHER_FILES || known.size === MOST_FILES))
        continue;
      onStep();
      known.set(digest, this.known.get(digest) ?? (await this.measure(item)));
      (isFirst ? kind.first : kind.further).push(known.get(digest));
    }
    this.known = known;
    const hasBytes = shown.some(({ header }) => header.type === "uint8" && header.colorModel !== "palette");
    return stretchOf([...kinds.values()], hasBytes);
  }

  private async measure(item: Item): Promise<Measurement | undefined> {
    try {
      const { reader, close } = await openItem(this.store, item);
      return await measure(reader, this.options).finally(close);
    } catch (error) {
      // It is reported when it is drawn.
      if (hasCode(error, "io", "overloaded")) this.unread++;
      return undefined;
    }
  }
}

/** What a scan learns from pixels and palettes: the automatic stretch, that of each style, and the classes. */
export class Stretches {
  private readonly plain: AutomaticStretch;
  private readonly styles: readonly (readonly [name: string, AutomaticStretch])[];
  private readonly scenes: SceneStretch;
  private readonly palette: PaletteClasses;

  constructor(store: FileStore, catalog: ImagerySettings) {
    this.plain = new AutomaticStretch(store, displayOptions(catalog));
    this.styles = catalog.styles
      .filter(showsBands)
      .map((style) => [style.name, new AutomaticStretch(store, displayOptions(catalog, undefined, style))]);
    this.scenes = new SceneStretch(store, catalog);
    this.palette = new PaletteClasses(store);
  }

  get unread(): number {
    return Math.max(this.plain.unread, this.scenes.unread, ...this.styles.map(([, { unread }]) => unread));
  }

  /** `files` are those that a stretch may be taken from. */
  async of(
    indexed: Pick<Snapshot, "items" | "mosaics">,
    files: readonly Item[],
    sample: SceneSample,
  ): Promise<Pick<Snapshot, "automaticRange" | "styleRanges" | "sceneRanges" | "classes">> {
    const styleRanges = new Map<string, Stretch | undefined>();
    for (const [name, own] of this.styles) styleRanges.set(name, await own.of(files, sample.onStep));
    return {
      styleRanges,
      automaticRange: await this.plain.of(files, sample.onStep),
      sceneRanges: await this.scenes.of(indexed.items.headers, sample),
      classes: await this.palette.of(indexed),
    };
  }
}
