// What the value routes answer. The browser code imports these types, so this file imports nothing.

export interface PointValues {
  /** One for each band, null where there is none. */
  readonly values: readonly (number | null)[];
  /** The same, as the names of their classes. */
  readonly classes?: readonly (string | null)[];
  readonly date?: string;
  /** The file or the scene. */
  readonly source?: string;
}

export interface PointAnswer extends PointValues {
  readonly coordinates: readonly number[];
  readonly band_names: readonly string[];
  /** The oldest first. */
  readonly series?: readonly (PointValues & { readonly date: string })[];
  /** Whether the series has every date. */
  readonly complete?: boolean;
}

export interface ProfileAnswer {
  readonly band_names: readonly string[];
  readonly samples: readonly {
    /** In metres, from the line's start. */
    readonly distance: number;
    readonly coordinates: readonly number[];
    readonly values: PointValues["values"];
  }[];
}

export interface StatisticsAnswer {
  readonly bands: readonly {
    readonly name: string;
    readonly min: number | null;
    readonly max: number | null;
    readonly mean: number | null;
    readonly std: number | null;
    readonly count: number;
    readonly sum: number;
    readonly histogram: readonly [counts: readonly number[], edges: readonly number[]];
  }[];
  /** How often the imagery's pixels were halved. */
  readonly level: number;
  /** The size of the pixels that were counted, in `crs`. */
  readonly resolution?: number;
  readonly crs?: string;
}

export interface DownloadEstimate {
  /** Before any compression. It is 0 where there is no imagery. */
  readonly bytes: number;
  /** For the source files. */
  readonly files?: number;
  readonly raster?: {
    readonly width: number;
    readonly height: number;
    readonly bands: number;
    readonly type: string;
    readonly crs: string;
    /** A pixel's size, in the units of `crs`. */
    readonly resolution: number;
  };
}
