import { hasCode, messageOf } from "../../base/errors.js";
import { type ImageFiles, openStored, UnknownFormatError } from "../../formats/open.js";
import { isNamedLikeImage } from "../../formats/sidecars.js";
import type { FileStore } from "../../io/file-store.js";
import { type DisplayOptions, shownBands } from "../../stages/display.js";
import type { ImagerySettings } from "../imagery-settings.js";
import { displayOptions } from "../imagery-settings.js";
import type { Header } from "../index/header.js";
import { correctedUnder, headerOf, needsOverviewCheck, READERS_REVISION } from "../index/header.js";
import { type Item, placeOfItem, type Unread } from "../index/item.js";
import { overviewsKeepValues } from "./overview-check.js";
import type { Remembered } from "./stored-index.js";
import { unreadBy } from "./unread.js";

/** What one version of a file turned out to be: an item, a file to report, or neither. */
export interface Finding {
  readonly digest: string;
  readonly item?: Item;
  readonly problem?: string;
  /** Set if the problem may pass while the file stays as it is. */
  readonly unread?: Unread;
}

/** Whether older readers wrote its header, and today's might correct it. A PNG alone has nothing to correct in bytes. */
export function isOutdated({ header, assets: [{ sidecars }] }: Item): boolean {
  const isPlain =
    header.storage.format === "PNG" && header.type === "uint8" && !header.hasAlpha && sidecars.length === 0;
  return header.revision !== READERS_REVISION && !isPlain;
}

export class HeaderReader {
  private readonly store: FileStore;
  private readonly catalog: ImagerySettings;
  private readonly options: DisplayOptions;
  private readonly checksOverviews: boolean;
  private readonly headers: Map<string, Header> = new Map();
  /** From an earlier run, by digest. */
  readonly remembered: Map<string, Item>;
  /** For each doubtful header, whether the first of its files bore it out. */
  private readonly verdicts: Map<Header, Promise<boolean> | undefined>;

  constructor(store: FileStore, catalog: ImagerySettings, remembered?: Remembered) {
    this.store = store;
    this.catalog = catalog;
    this.options = displayOptions(catalog);
    this.checksOverviews = catalog.resampling === "nearest";
    this.remembered = remembered?.items ?? new Map();
    this.verdicts = new Map(Array.from(remembered?.doubtful ?? [], (header) => [header, undefined]));
    for (const header of new Set(Array.from(this.remembered.values(), (item) => item.header))) this.intern(header);
  }

  async read(files: ImageFiles, digest: string): Promise<Finding> {
    try {
      const known = this.remembered.get(digest);
      const isEnough = known && !(this.checksOverviews && needsOverviewCheck(known.header));
      const isTrusted = isEnough && (!this.verdicts.has(known.header) || (await this.verify(known)));
      const item = isTrusted ? known : await this.open(files, digest);
      if (this.options.bands) shownBands({ ...item.header, masked: false }, this.options.bands);
      return { digest: item.digest, item };
    } catch (error) {
      if (error instanceof UnknownFormatError && !isNamedLikeImage(files.file.path)) return { digest };
      return { digest, problem: messageOf(error), unread: unreadBy(error) };
    }
  }

  /** For an item that `isOutdated`. What was learnt from its pixels is kept, unless they are now read otherwise. */
  async reread({ assets: [files], digest, header }: Item): Promise<Finding> {
    try {
      return { digest, item: await this.open(files, digest, header) };
    } catch (error) {
      return { digest, problem: messageOf(error), unread: unreadBy(error) };
    }
  }

  /** The file that is read again is forgotten, so that the index is saved, and the doubt ends. */
  private verify({ assets: [files], digest, header }: Item): Promise<boolean> {
    let verdict = this.verdicts.get(header);
    if (!verdict) {
      this.remembered.delete(digest);
      verdict = this.open(files, digest).then(
        (item) => item.header.crs === header.crs,
        () => false,
      );
      this.verdicts.set(header, verdict);
    }
    return verdict;
  }

  private async open(files: ImageFiles, digest: string, before?: Header): Promise<Item> {
    const { reader, close, headerBytes } = await openStored(this.store, files);
    let header = correctedUnder(this.catalog, { ...headerOf(reader), headerBytes });
    if (before && !header.readerCorrection && before.levels.length === header.levels.length)
      header = { ...header, overviewsKeepValues: before.overviewsKeepValues };
    try {
      if (this.checksOverviews && needsOverviewCheck(header))
        header = { ...header, overviewsKeepValues: await overviewsKeepValues(reader) };
    } catch (error) {
      // Damaged pixels are reported when they are drawn.
      if (!hasCode(error, "bad-file", "unsupported")) throw error;
      header = { ...header, overviewsKeepValues: false };
    } finally {
      await close();
    }
    return {
      path: files.file.path,
      assets: [files],
      digest,
      header: this.intern(header),
      ...placeOfItem(reader.info),
    };
  }

  private intern(header: Header): Header {
    const key = JSON.stringify(header);
    if (!this.headers.has(key)) this.headers.set(key, header);
    return this.headers.get(key) as Header;
  }
}
