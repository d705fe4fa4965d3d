import type { SampleType } from "../../raster/sample-types.js";
import type { Range } from "../../stages/display.js";
import type { Scaling } from "../../stages/image-info.js";

/** A band that can be asked for by name or number. */
export interface Band {
  /** In lower case, as are its aliases. */
  readonly name: string;
  readonly aliases?: readonly string[];
  /** Counted from 1. */
  readonly number: number;
  /** Of its samples. */
  readonly type: SampleType;
  /** In place of its file's own. For a whole catalog, that of its first file or scene. */
  readonly scaling?: Scaling;
  readonly isCategorical?: boolean;
  /** The values to show, where what they measure is known. */
  readonly range?: Range;
  /** How many of its scene's pixels one of its own spans, if more than one. */
  readonly step?: number;
  /** For a band that is computed from the others. */
  readonly expression?: string;
  /** Whether it is given only to those who name it. */
  readonly isExtra?: boolean;
}

/** What scenes of one product have in common. It is a part of their header. */
export interface SceneKind {
  readonly bands: readonly Band[];
  /** The one or three bands of its plain picture. It may lack them yet. */
  readonly shown: readonly string[];
  /** Whether it is a satellite's, and so gets the usual styles even while a band is missing. */
  readonly isDelivery?: boolean;
  /** Whether the type or the number of bands of a STAC asset is a guess. */
  readonly isGuessed?: boolean;
}

/** Where a scene has one band. */
export interface BandSource {
  /** A place in the scene's `files`. */
  readonly file: number;
  /** Inside that file, counted from 0. */
  readonly index: number;
  /** In place of the file's own. */
  readonly noData?: number;
}

/** An image whose bands lie in files of their own. It is plain data, and a part of its item. */
export interface Scene {
  readonly name: string;
  readonly date?: string;
  /** Paths in the catalog; or for a STAC item, what follows `stac.base` in its assets' URLs or paths. */
  readonly files: readonly string[];
  /** One for each of its kind's bands, apart from those at the end that are computed. */
  readonly sources: readonly BandSource[];
  readonly stac?: StacFacts;
}

export interface StacFacts {
  readonly base: string;
  /** A digest of what the item says of its pixels. */
  readonly declared: string;
  /** Set once the scanner has opened its assets: the type and the number of bands of each, by collection and key. */
  readonly found?: Readonly<Record<string, AssetLayout>>;
}

export interface AssetLayout {
  readonly type: SampleType;
  readonly bands: number;
}

export function bandNamed({ bands }: Pick<SceneKind, "bands">, name: string): Band | undefined {
  const number = Number(/^b(\d+)$/.exec(name)?.[1]);
  return (
    bands.find((band) => band.name === name) ??
    bands.find(({ aliases }) => aliases?.includes(name)) ??
    bands.find((band) => band.number === number)
  );
}

/** Undefined for a band that is computed. */
export function sourceOfBand(
  { scene, header }: { readonly scene?: Scene; readonly header: { readonly scene?: SceneKind } },
  band: Band,
): BandSource | undefined {
  return scene?.sources[header.scene?.bands.indexOf(band) ?? -1];
}

/** The bands of a plain picture: true colour if there is that, or else the first three measures, or the first. */
export function shownAmong(bands: readonly Band[]): string[] {
  const colours = ["red", "green", "blue"];
  if (colours.every((name) => bands.some((band) => band.name === name))) return colours;
  const measures = bands.filter(({ isCategorical }) => !isCategorical);
  return (measures.length >= 3 ? measures.slice(0, 3) : [measures[0] ?? bands[0]]).map(({ name }) => name);
}
