import { hashOf } from "../base/hash.js";
import { openStored } from "../formats/open.js";
import { intersect, type Rect } from "../geo/rect.js";
import type { FileStore } from "../io/file-store.js";
import { MASK, Raster } from "../raster/raster.js";
import { computeMask } from "../raster/validity.js";
import { type DisplayOptions, needsStretch, type Range, shownBands, validityRule } from "../stages/display.js";
import { readContext } from "../stages/read-context.js";
import type { Stage } from "../stages/stage.js";
import type { Item } from "./item.js";

const SAMPLED_FILES = 16;
const WINDOW = 128;
const WINDOWS_ACROSS = 4;
/** The share of samples that is clipped at each end. */
const TAIL = 0.02;

/**
 * One range for all of a catalog, so that there is no patchwork. The files are chosen by a hash of their paths and
 * the result is rounded coarsely, so that most changes to the catalog leave it, and the caches, as they are.
 */
export class AutomaticStretch {
  private readonly store: FileStore;
  private readonly options: DisplayOptions;
  private known: Map<string, Range | undefined> = new Map();

  constructor(store: FileStore, options: DisplayOptions) {
    this.store = store;
    this.options = options;
  }

  async of(items: readonly Item[]): Promise<Range | undefined> {
    if (this.options.range) return undefined;
    const sample = items
      .filter(({ header }) => needsStretch(header) && !this.options.bands?.some((band) => band >= header.bands))
      .map((item) => ({ item, lot: hashOf(item.file.path) }))
      .sort((a, b) => (a.lot < b.lot ? -1 : 1))
      .slice(0, SAMPLED_FILES);
    const known = new Map<string, Range | undefined>();
    for (const { item } of sample) known.set(item.digest, this.known.get(item.digest) ?? (await this.measure(item)));
    this.known = known;
    const ranges = [...known.values()].filter((range) => range !== undefined);
    return ranges.length
      ? rounded(Math.min(...ranges.map(([low]) => low)), Math.max(...ranges.map(([, high]) => high)))
      : undefined;
  }

  private async measure(item: Item): Promise<Range | undefined> {
    try {
      const { reader, close } = await openStored(this.store, item);
      return await measureRange(reader, this.options).finally(close);
    } catch {
      // It is reported when it is drawn.
      return undefined;
    }
  }
}

/** From a few windows of a coarse level. Undefined if they hold nothing valid. */
export async function measureRange(stage: Stage, options: DisplayOptions): Promise<Range | undefined> {
  const level = Math.max(
    0,
    stage.levels.findLastIndex(({ extent }) => Math.max(extent.width, extent.height) >= 2 * WINDOW),
  );
  const bands = shownBands(stage.info, options.bands);
  const values: number[] = [];
  for (const window of windowsOf(stage.levels[level].extent)) {
    using pixels = Raster.allocate(window, stage.info);
    using mask = Raster.allocate(window, MASK);
    await stage.draw(pixels, level, readContext());
    computeMask(pixels, validityRule(stage.info, options), mask);
    const samples = pixels.samples();
    for (const [i, validity] of mask.bytes().entries()) {
      if (validity) for (const band of bands) values.push(Number(samples[i * stage.info.bands + band]));
    }
  }
  const sorted = Float64Array.from(values).filter(Number.isFinite).sort();
  const tail = Math.floor(sorted.length * TAIL);
  return sorted.length ? [sorted[tail], sorted[sorted.length - 1 - tail]] : undefined;
}

function windowsOf(extent: Rect): Rect[] {
  const starts = (length: number): number[] => {
    const count = Math.min(WINDOWS_ACROSS, Math.ceil(length / WINDOW));
    return Array.from({ length: count }, (_, i) =>
      Math.max(i * WINDOW, Math.floor(((i + 0.5) * length) / count - WINDOW / 2)),
    );
  };
  return starts(extent.height).flatMap((y) =>
    starts(extent.width).map((x) => intersect({ x, y, width: WINDOW, height: WINDOW }, extent) as Rect),
  );
}

function rounded(low: number, high: number): Range {
  if (low === high) return low === 0 ? [0, 1] : [low - Math.abs(low), high + Math.abs(high)];
  const step = 2 ** Math.floor(Math.log2((high - low) / 8));
  return [Math.floor(low / step) * step, Math.ceil(high / step) * step];
}
