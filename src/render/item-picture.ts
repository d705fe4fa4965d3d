import { hasCode, messageOf, SkyquiltError } from "../base/errors.js";
import { type Item, usableLevels } from "../catalog/item.js";
import type { Rect } from "../geo/rect.js";
import type { FileStore } from "../io/file-store.js";
import type { Raster } from "../raster/raster.js";
import type { Resampling } from "../raster/resampling.js";
import { Display, type DisplayOptions, needsStretch } from "../stages/display.js";
import { type ImageInfo, pictureInfo } from "../stages/image-info.js";
import type { Level } from "../stages/levels.js";
import type { Incident, ReadContext } from "../stages/read-context.js";
import { Stage } from "../stages/stage.js";
import { readerOf } from "./open-images.js";

/** What a catalog's items share. */
export interface ItemSource {
  readonly catalog: string;
  readonly store: FileStore;
  /** Differs with the catalog's path, and with any setting that changes how files are read. */
  readonly place: string;
  readonly resampling: Resampling;
  /** Told which file is about to be decoded, so that a crash can be laid at its door. */
  readonly onRead: (catalog: string, item: Item) => void;
}

/** What is made of a file's reader. */
export interface ItemTreatment {
  readonly info: ImageInfo;
  /** Differs whenever `apply` does. */
  readonly stamp: string;
  apply(reader: Stage): Stage;
}

/**
 * A catalog's file, opened only when it is drawn. A file that fails is left transparent and recorded as an incident,
 * so that the rest of a mosaic is served.
 */
export class ItemStage extends Stage {
  readonly info: ImageInfo;
  readonly levels: readonly Level[];
  private readonly item: Item;
  private readonly from: ItemSource;
  private readonly treatment: ItemTreatment;

  constructor(item: Item, from: ItemSource, treatment: ItemTreatment) {
    super();
    this.info = { ...treatment.info, categorical: from.resampling === "nearest" };
    this.levels = usableLevels(item.header, from.resampling);
    this.item = item;
    this.from = from;
    this.treatment = treatment;
  }

  async draw(target: Raster, level: number, context: ReadContext): Promise<void> {
    const { item, from } = this;
    const report = (kind: Incident["kind"], error: unknown): void => {
      context.incidents.push({ kind, catalog: from.catalog, path: item.file.path, message: messageOf(error) });
    };
    try {
      from.onRead(from.catalog, item);
      const stage = this.treatment.apply(await readerOf(from.store, from.place, item));
      await stage.draw(target, level, { ...context, onDamage: (error) => report("bad-file", error) });
    } catch (error) {
      if (!hasCode(error, "bad-file", "unsupported", "io", "changed")) throw error;
      // How much a failure took with it depends on the region that was read, so it is never repeatable.
      report(error.code === "changed" ? "changed" : "io", error);
      target.clear();
    }
    if (![item.file, ...item.sidecars].every((file) => from.store.isUnchanged(file))) {
      report("changed", new SkyquiltError("changed", "the file changed while it was being read"));
    }
  }

  override fingerprint(_region: Rect, level: number): string {
    return `${this.item.digest} ${level} ${this.treatment.stamp}`;
  }
}

/** A catalog's file as a picture. */
export class ItemPicture extends ItemStage {
  constructor(item: Item, from: ItemSource, given: DisplayOptions) {
    const options = needsStretch(item.header) ? given : { ...given, automaticRange: undefined };
    super(item, from, {
      info: { ...pictureInfo({ transform: item.transform, crs: item.header.crs }), lossy: item.header.lossy },
      stamp: JSON.stringify(options),
      apply: (reader) => new Display(reader, options),
    });
  }
}
