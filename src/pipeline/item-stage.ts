import { hasCode, messageOf, SkyquiltError } from "../base/errors.js";
import type { Catalog } from "../catalog/catalog.js";
import { usableLevels } from "../catalog/index/header.js";
import { filesOf, type Item, pixelDigestOf } from "../catalog/index/item.js";
import { readingAll } from "../formats/open.js";
import type { Rect } from "../geo/rect.js";
import type { Raster } from "../raster/raster.js";
import type { Resampling } from "../raster/resampling.js";
import { Display, type DisplayOptions, needsStretch } from "../stages/display.js";
import { type ImageInfo, pictureInfo } from "../stages/image-info.js";
import type { Level } from "../stages/levels.js";
import type { ReadContext, ReadError } from "../stages/read-context.js";
import { Stage } from "../stages/stage.js";
import { type FileOrigin, readerOf } from "./open-images.js";

/** What a catalog's items share. */
export interface ItemSource extends FileOrigin {
  readonly catalog: Catalog;
  /** Told which file is about to be decoded, so that a crash can be traced to it. */
  readonly onRead: (catalog: string, item: Item) => void;
}

/** What is made of a file's reader. */
export interface ItemTreatment {
  readonly info: ImageInfo;
  /** Differs whenever `apply` does. */
  readonly stamp: string;
  /** In place of the catalog's. */
  readonly resampling?: Resampling;
  apply(reader: Stage): Stage;
}

/**
 * A catalog's file, opened only when it is drawn. A file that fails is left transparent and recorded as a read error,
 * so that the rest of a mosaic is served.
 */
export class ItemStage extends Stage {
  readonly info: ImageInfo;
  readonly levels: readonly Level[];
  readonly item: Item;
  private readonly from: ItemSource;
  private readonly treatment: ItemTreatment;

  constructor(item: Item, from: ItemSource, treatment: ItemTreatment) {
    super();
    const { resampling = from.catalog.settings.resampling } = treatment;
    this.info = { ...treatment.info, categorical: resampling === "nearest" };
    this.levels = usableLevels(item.header, resampling);
    this.item = item;
    this.from = from;
    this.treatment = treatment;
  }

  async draw(target: Raster, level: number, context: ReadContext): Promise<void> {
    const { item, from } = this;
    const { store, settings } = from.catalog;
    const report = (kind: ReadError["kind"], error: unknown): void => {
      context.readErrors.push({ kind, catalog: settings.name, path: item.path, message: messageOf(error) });
    };
    try {
      using _reading = readingAll(store, filesOf(item), context.signal);
      from.onRead(settings.name, item);
      const reader = await readerOf(from, item);
      // Until a header from an earlier release has been checked again, it may list other levels.
      if (reader.levels[level]?.scaleX !== this.levels[level].scaleX)
        throw new SkyquiltError("changed", "its levels are no longer those in the index");
      const stage = this.treatment.apply(reader);
      await stage.draw(target, level, { ...context, onDamage: (error) => report("bad-file", error) });
    } catch (error) {
      if (!hasCode(error, "bad-file", "unsupported", "io", "changed")) throw error;
      // A request that was cancelled is no fault of the file.
      context.check();
      // How much a failure took with it depends on the region that was read, so it is never repeatable.
      report(error.code === "changed" ? "changed" : "io", error);
      target.clear();
    }
    if (!filesOf(item).every((file) => store.isUnchanged(file))) {
      report("changed", new SkyquiltError("changed", "the file changed while it was being read"));
    }
  }

  override prefetch(region: Rect, level: number, context: ReadContext): void {
    const { item, from } = this;
    const { store } = from.catalog;
    if (!store.reading || context.signal?.aborted || !context.prefetch?.admits()) return;
    context.prefetch.hold(readingAll(store, filesOf(item), context.signal));
    readerOf(from, item)
      .then((reader) => this.treatment.apply(reader).prefetch(region, level, context))
      // The draw meets the failure again, if the file shows.
      .catch(() => {});
  }

  override fingerprint(_region: Rect, level: number): string {
    const { item } = this;
    return `${pixelDigestOf(item)}${item.header.correction ?? ""} ${level} ${this.treatment.stamp}${this.from.catalog.stamps.location}`;
  }
}

/** A catalog's file as a picture. */
export class ItemPicture extends ItemStage {
  constructor(item: Item, from: ItemSource, given: DisplayOptions, correction = "") {
    const options = needsStretch(item.header) ? given : { ...given, automaticRange: undefined };
    super(item, from, {
      info: { ...pictureInfo({ transform: item.transform, crs: item.header.crs }), lossy: item.header.lossy },
      stamp: JSON.stringify(options) + correction,
      apply: (reader) => new Display(reader, options),
    });
  }
}
