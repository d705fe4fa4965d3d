import type { Range } from "../../stages/display.js";
import type { ImagerySettings } from "../imagery-settings.js";
import type { KeyBaseline } from "../keys/baseline.js";
import type { Stretch } from "./header.js";
import type { Skipped } from "./item.js";
import type { ItemTableData } from "./item-table.js";
import type { MosaicLayout } from "./mosaic-layout.js";

/** A catalog at one moment. It never changes, and posting it shares its bulk instead of copying it. */
export interface Snapshot {
  /** The catalog's `Path`, and whether that is one file. */
  readonly location: Location;
  readonly baseline: KeyBaseline;
  /** What the mosaics are made of. */
  readonly items: ItemTableData;
  /** Every file, where some of them are joined into scenes. */
  readonly files?: ItemTableData;
  /** The top one first. */
  readonly mosaics: readonly MosaicLayout[];
  /** Files that cannot be read. */
  readonly skipped: readonly Skipped[];
  /** Items that can be read, but are not in a mosaic. */
  readonly unplaced: readonly Skipped[];
  /** How many files and folders are to be tried again, because their store failed. */
  readonly awaited?: number;
  /** Whether it is the stored index, and not all the files have been looked at yet. */
  readonly isUnchecked?: boolean;
  /** Whether some collars or corrections are yet to be measured. */
  readonly isUnmended?: boolean;
  readonly automaticRange?: Stretch;
  /** The same, for each style that chooses bands. */
  readonly styleRanges?: ReadonlyMap<string, Stretch | undefined>;
  /** For scenes whose bands have no fixed range, in values: by style, and under "" for the plain picture. */
  readonly sceneRanges?: ReadonlyMap<string, Range | undefined>;
  /** What the colours of the files' palette stand for. */
  readonly classes?: readonly PaletteClass[];
}

export interface PaletteClass {
  readonly value: number;
  /** `#rrggbbaa`. */
  readonly colour: string;
  readonly label?: string;
}

export interface Location {
  readonly path: string;
  readonly isOneFile: boolean;
  readonly followsLinks: boolean;
  readonly s3?: ImagerySettings["s3"];
  readonly stac?: ImagerySettings["stac"];
}
