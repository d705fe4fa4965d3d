/** The types that the library's functions take and give. Nothing here may name a type from inside the server. */

export type SampleType =
  "uint8" | "int8" | "uint16" | "int16" | "uint32" | "int32" | "uint64" | "int64" | "float32" | "float64";

export type SampleArray =
  | Uint8Array
  | Int8Array
  | Uint16Array
  | Int16Array
  | Uint32Array
  | Int32Array
  | BigUint64Array
  | BigInt64Array
  | Float32Array
  | Float64Array;

export type Resampling = "nearest" | "bilinear" | "cubic";
export type Range = readonly [minimum: number, maximum: number];
/** Outer edges, with easting or longitude first. */
export type Bounds = readonly [west: number, south: number, east: number, north: number];
/** In GDAL's order: x = [0] + column·[1] + row·[2], and y = [3] + column·[4] + row·[5]. */
export type GeoTransform = readonly [number, number, number, number, number, number];

/** A region, in whole pixels at its magnification. Where a scene is taken, what is left out means all of the image. */
export interface Scene {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
  /** 1 is full resolution, and 0.5 is half. */
  readonly mag: number;
}

/** A scene's pixels, in arrays that are yours to keep. */
export interface Pixels extends Scene {
  readonly bands: number;
  readonly type: SampleType;
  /** Interleaved, row by row. */
  readonly data: SampleArray;
  /** A byte for each pixel: 0 where there is no imagery, and 255 where it is opaque. */
  readonly mask: Uint8Array;
}

export interface ReadOptions {
  /** Stops the work, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Told the share that is done, from 0 to 1. */
  readonly onProgress?: (share: number) => void;
  /** For magnifications that the image does not hold. By default, halvings are means and the rest is bilinear. */
  readonly resampling?: Resampling;
}

export interface StripOptions extends ReadOptions {
  /** In rows. By default 256, or fewer if the scene is very wide. */
  readonly stripHeight?: number;
}

/** What can be said of an image without changing a sample. A pixel is one value for all bands, or one for each. */
export interface Properties {
  /** How many of each sample's bits are used. */
  readonly bitsPerSample: number;
  /** `bands` has no colour meaning of its own. */
  readonly colorModel: "gray" | "min-is-white" | "rgb" | "palette" | "bands";
  /** Counted from 0. */
  readonly alphaBand?: number;
  /** The pixel that stands for no imagery. */
  readonly noData?: readonly number[];
  /** The pixel that is given where there is no imagery. Without one it is `noData`, or else black. */
  readonly background?: readonly number[];
  /** The samples that show as black and as white. */
  readonly dynamicRange?: Range;
  /** The lookup table: red, green, blue and alpha for each index. */
  readonly palette?: Uint8Array;
  readonly transform?: GeoTransform;
  /** A code such as `EPSG:32618`, or a PROJ string. */
  readonly crs?: string;
  readonly metadata: Readonly<Record<string, string>>;
}

export interface Layout {
  readonly width: number;
  readonly height: number;
  readonly bands: number;
  readonly type: SampleType;
}

/** A reader or a filter. It never changes, so any number of reads may run at once. */
export interface Image extends Layout, Properties {
  /** The one or three that its file asks to have shown, where those are not the first. Counted from 0. */
  readonly defaultBands?: readonly number[];
  /** One for each band. It is empty for a band that has none. */
  readonly bandNames?: readonly string[];
  /** One for each band: a sample stands for `sample * scale + offset`. */
  readonly scaling?: readonly (readonly [scale: number, offset: number])[];
  /** By the first band's sample. */
  readonly classNames?: Readonly<Record<number, string>>;
  /** Those that it holds ready, finest first. Any other can be read too. */
  readonly magnifications: readonly number[];
  sizeAt(mag: number): { width: number; height: number };
  read(scene?: Partial<Scene>, options?: ReadOptions): Promise<Pixels>;
  /** The scene in runs of whole rows, top to bottom. */
  strips(scene?: Partial<Scene>, options?: StripOptions): AsyncIterableIterator<Pixels>;
  /** The bytes of samples in the scene. Of a mosaic or a canvas, only what its images cover counts. */
  encodingCost(scene?: Partial<Scene>): number;
  /** What each reader beneath is asked for, apart from the few pixels around it that resampling needs. */
  readerScenes(scene?: Partial<Scene>): { reader: Image; scene: Scene }[];
  /** The pipeline as text, with a line for each stage. */
  describe(): string;
  /** Closes the images beneath it too. */
  close(): Promise<void>;
}

/** One method makes a reader or a filter. */
export interface PixelSource {
  /** Returns the scene's interleaved samples, alone or with a mask. The scene lies within the image. */
  read(scene: Scene, options: Pick<ReadOptions, "signal">): Drawn | Promise<Drawn>;
}

export type Drawn = SampleArray | { readonly data: SampleArray; readonly mask?: Uint8Array };
