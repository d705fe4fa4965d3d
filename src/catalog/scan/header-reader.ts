import { hasCode, messageOf } from "../../base/errors.js";
import { type ImageFiles, openStored, UnknownFormatError } from "../../formats/open.js";
import { isNamedLikeImage } from "../../formats/sidecars.js";
import type { FileStore } from "../../io/file-store.js";
import { type DisplayOptions, shownBands } from "../../stages/display.js";
import type { ImagerySettings } from "../imagery-settings.js";
import { displayOptions, hasClasses } from "../imagery-settings.js";
import type { Header } from "../index/header.js";
import { correctedUnder, headerOf, needsOverviewCheck, READERS_REVISION } from "../index/header.js";
import { digestOf, type Item, placeOfItem, type Unread } from "../index/item.js";
import { type CatalogRules, readStatedScaling, sceneRulesOf } from "../scenes/deliveries.js";
import type { StatedScaling } from "../scenes/scene-rules.js";
import { overviewsKeepValues } from "./overview-check.js";
import { unreadBy } from "./unread.js";

/** What one version of a file turned out to be: an item, a file to report, or neither. */
export interface Finding {
  readonly digest: string;
  readonly item?: Item;
  /** For a satellite product's metadata. */
  readonly scaling?: StatedScaling;
  readonly problem?: string;
  /** Set if the problem may pass while the file stays as it is. */
  readonly unread?: Unread;
  /** Whether the file is no longer the version that was listed. */
  readonly hasChanged?: boolean;
}

/** Whether older readers wrote its header, and today's might correct it. A PNG alone has nothing to correct in bytes. */
export function isOutdated({ header, assets: [{ sidecars }] }: Item): boolean {
  const isPlain =
    header.storage.format === "PNG" && header.type === "uint8" && !header.hasAlpha && sidecars.length === 0;
  return header.revision !== READERS_REVISION && !isPlain;
}

export class HeaderReader {
  readonly sceneRules: CatalogRules | undefined;
  private readonly store: FileStore;
  private readonly catalog: ImagerySettings;
  private readonly options: DisplayOptions;
  private readonly checksOverviews: boolean;
  /** For each doubtful header, whether the first of its files bore it out. */
  private readonly verdicts: Map<Header, Promise<boolean> | undefined>;

  /** `doubtful` are the stored headers whose CRS may be from a `DefaultCrs` that has since been corrected. */
  constructor(store: FileStore, catalog: ImagerySettings, doubtful: readonly Header[] = []) {
    this.store = store;
    this.catalog = catalog;
    this.options = displayOptions(catalog);
    this.checksOverviews = catalog.resampling === "nearest" || hasClasses(catalog);
    this.sceneRules = sceneRulesOf(catalog);
    this.verdicts = new Map(doubtful.map((header) => [header, undefined]));
  }

  /** Whether a known item can stay as it is, with nothing more to check. */
  accepts({ header, path }: Item): boolean {
    const lacksBand = this.bandsNeededBy(path)?.some((band) => band >= header.bands);
    return !lacksBand && !this.lacksCheck(path, header) && !this.verdicts.has(header);
  }

  /** `known` is what was read of this same version. It is given back, if it holds. */
  async read(files: ImageFiles, known?: Item): Promise<Finding> {
    const digest = digestOf(files);
    const { path } = files.file;
    try {
      if (this.sceneRules?.metadataKeyOf(path) !== undefined)
        return { digest, scaling: await readStatedScaling(this.store, files.file) };
      const isEnough = known && !this.lacksCheck(path, known.header);
      const isTrusted = isEnough && (!this.verdicts.has(known.header) || (await this.verify(known)));
      const item = isTrusted ? known : await this.open(files, digest);
      if (this.bandsNeededBy(path)) shownBands({ ...item.header, masked: false }, this.options.bands);
      return { digest, item };
    } catch (error) {
      if (error instanceof UnknownFormatError && !isNamedLikeImage(path)) return { digest };
      return failure(digest, error);
    }
  }

  /** For an item that `isOutdated`. What was learnt from its pixels is kept, unless they are now read otherwise. */
  async reread({ assets: [files], digest, header }: Item): Promise<Finding> {
    try {
      return { digest, item: await this.open(files, digest, header) };
    } catch (error) {
      return failure(digest, error);
    }
  }

  /** A scene has the catalog's Bands, and each of its files need not. */
  private bandsNeededBy(path: string): DisplayOptions["bands"] {
    return this.options.bands && !this.sceneRules?.memberAt(path) ? this.options.bands : undefined;
  }

  private lacksCheck(path: string, header: Header): boolean {
    const holdsClasses = (): boolean => !!this.sceneRules?.memberAt(path)?.bands.some((band) => band.isCategorical);
    return needsOverviewCheck(header) && (this.checksOverviews || holdsClasses());
  }

  private verify({ assets: [files], digest, header }: Item): Promise<boolean> {
    let verdict = this.verdicts.get(header);
    if (!verdict) {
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
      if (this.lacksCheck(files.file.path, header))
        header = { ...header, overviewsKeepValues: await overviewsKeepValues(reader) };
    } finally {
      await close();
    }
    return {
      path: files.file.path,
      assets: [files],
      digest,
      header,
      ...placeOfItem(reader.info),
    };
  }
}

function failure(digest: string, error: unknown): Finding {
  return { digest, problem: messageOf(error), unread: unreadBy(error), hasChanged: hasCode(error, "changed") };
}
