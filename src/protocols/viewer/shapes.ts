// What /layers.json holds. The browser code imports these types, so this file imports nothing.

export type Edges = readonly [minX: number, minY: number, maxX: number, maxY: number];

export interface LayerList {
  readonly title: string;
  /** The public URL, for links that are copied elsewhere. */
  readonly url: string;
  readonly layers: readonly LayerEntry[];
  readonly systems: readonly SystemEntry[];
  readonly colourMaps: readonly string[];
  readonly basemap?: { readonly url: string; readonly attribution?: string; readonly maxZoom: number };
  /** Set if the request has a key that opens nothing. */
  readonly keyProblem?: string;
}

export interface StyleEntry {
  readonly name: string;
  readonly title: string;
  readonly hasLegend: boolean;
  /** For one that shows the plain picture's bands, their names. */
  readonly bands?: readonly string[];
}

export interface SystemEntry {
  readonly code: string;
  readonly name: string;
  readonly definition: string;
  readonly geographic: boolean;
  readonly metresPerUnit: number;
}

export interface LayerEntry {
  readonly name: string;
  readonly title: string;
  readonly abstract?: string;
  readonly credit?: string;
  readonly largest: { readonly width: number; readonly height: number };
  readonly isScanning: boolean;
  readonly files: number;
  /** Differs whenever its pictures could. */
  readonly version: string;
  readonly downloads: readonly ("values" | "picture" | "sources")[];
  /** Undefined if none of its files has a place. */
  readonly map?: {
    readonly crs: string;
    /** In degrees. */
    readonly bounds: Edges;
    /** In degrees: where to look for a thumbnail, if the whole would be mostly empty. */
    readonly sample?: Edges;
    readonly metresPerPixel: number;
    /** By the code of each advertised system that the browser can place. */
    readonly extents: Readonly<Record<string, Edges>>;
    /** The oldest first. */
    readonly dates: readonly string[];
    /** The default one first. */
    readonly styles: readonly StyleEntry[];
    /** One that is computed from the others has the number 0. */
    readonly bands: readonly { readonly name: string; readonly number: number }[];
  };
  /** The files that have no place on the map. */
  readonly images: readonly ImageEntry[];
  readonly moreImages: number;
}

export interface ImageEntry {
  readonly path: string;
  readonly width: number;
  readonly height: number;
}
