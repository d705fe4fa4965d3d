import { hasCode } from "../../base/errors.js";
import type { FileStore } from "../../io/file-store.js";
import { type DisplayOptions, fullScale, usedAlphaBand } from "../../stages/display.js";
import { sampleWindows } from "../../stages/sample-windows.js";
import { type Item, openItem, type Skipped } from "../index/item.js";

/** Enough to judge by, so that a large catalog is not read through. */
const ENOUGH_PIXELS = 30_000;
const REASON =
  "its fourth band is tagged as alpha, but is mostly neither clear nor opaque, as infrared is; if so, give the catalog <Alpha>false</Alpha>";

/** The files that would be drawn half transparent. */
export async function falseAlphas(
  items: readonly Item[],
  store: FileStore,
  options: DisplayOptions,
): Promise<Skipped[]> {
  const found: Skipped[] = [];
  for (const item of options.alpha === undefined ? items : []) {
    const isFourth = item.header.bands === 4 && usedAlphaBand(item.header, options) === 3;
    if (isFourth && (await looksMeasured(item, store))) found.push({ path: item.path, reason: REASON });
  }
  return found;
}

async function looksMeasured(item: Item, store: FileStore): Promise<boolean> {
  let [opaque, partial] = [0, 0];
  try {
    const { reader, close } = await openItem(store, item);
    const full = reader.info.opaque ?? fullScale(reader.info);
    try {
      for await (const pixels of sampleWindows(reader)) {
        const samples = pixels.samples();
        for (let at = 3; at < samples.length; at += 4) {
          // Lossy compression leaves an opaque alpha a little short.
          if (samples[at] >= 0.98 * full) opaque++;
          else if (samples[at] > 0) partial++;
        }
        if (opaque + partial >= ENOUGH_PIXELS) break;
      }
    } finally {
      await close();
    }
  } catch (error) {
    if (!hasCode(error, "bad-file", "unsupported", "io", "changed")) throw error;
  }
  return partial > 2 * opaque;
}
