import type { Period } from "../catalog/dates.js";
import type { Box } from "../geo/rect.js";
import type { OutputFormat } from "./encode/formats.js";

/** One catalog in a map. */
export interface LayerChoice {
  readonly catalog: string;
  /** One of the catalog's own. */
  readonly style?: string;
  /** Only files of these periods are drawn. */
  readonly time?: readonly Period[];
}

export interface MapView {
  readonly kind: "map";
  /** The top one first. */
  readonly layers: readonly LayerChoice[];
  readonly crs: string;
  readonly box: Box;
  /** Where the map is seen as one image: nothing lies beyond its edges, not even the next copy of the world. */
  readonly edges?: Box;
}

/** One file, in its own pixels. */
export interface ItemView {
  readonly kind: "item";
  readonly catalog: string;
  readonly path: string;
  readonly style?: string;
  /** In pixels of full resolution; or, with `level`, in those of the image halved that many times. */
  readonly box: Box;
  readonly level?: number;
}

export interface Output {
  readonly format: OutputFormat;
  readonly quality: number;
  /** `0xRRGGBB`, beneath the picture unless that stays transparent. */
  readonly background: number;
  /** Formats that have no transparency ignore this. */
  readonly transparent: boolean;
  /** For WebP, which can be either. */
  readonly isLossless?: boolean;
}

/** An image for the bottom right corner. Its version makes a replaced file a different job. */
export interface Watermark {
  readonly path: string;
  readonly version: string;
}

/** All that a protocol asks for, as plain data. */
export interface RenderJob {
  readonly view: MapView | ItemView;
  readonly width: number;
  readonly height: number;
  readonly output: Output;
  readonly watermark?: Watermark;
  /** Text to write over the picture. */
  readonly notice?: string;
}

/** The catalog under which the job's answer is cached. */
export function leadingCatalog({ view }: RenderJob): string {
  return view.kind === "item" ? view.catalog : view.layers[0].catalog;
}

/** The size of an image halved `level` times; a negative level enlarges. */
export function sizeAtLevel(size: number, level: number): number {
  return Math.ceil(size / 2 ** level);
}
