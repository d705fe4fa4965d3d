import type { Encoding } from "../encode/encoder.js";
import type { Affine } from "../geo/affine.js";
import type { Box } from "../geo/rect.js";
import type { LayerChoice } from "../layers/layer-choice.js";
import type { Watermark } from "../layers/watermark.js";
import type { ImageInfo } from "../stages/image-info.js";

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

/** A map on a grid that is given exactly, as that of an export is. */
export interface GridView extends Pick<MapView, "layers" | "crs"> {
  readonly kind: "grid";
  readonly transform: Affine;
}

/** The files' own samples, in place of a picture. `describeValues` gives it. */
export interface ValueChoice {
  /** Counted from 0. */
  readonly bands: readonly number[];
  readonly format: ImageInfo;
}

/** Some pixels that are wanted, as plain data. Keys hash its JSON, so the names and order of fields are fixed. */
export interface Job {
  readonly view: MapView | ItemView | GridView;
  readonly width: number;
  readonly height: number;
  readonly values?: ValueChoice;
}

/** A picture, and how it is encoded. */
export interface RenderJob extends Job, Encoding {
  readonly values?: undefined;
  readonly watermark?: Watermark;
  /** Text to write over the picture. */
  readonly notice?: string;
}

/** The top one first. */
export function layersOfJob({ view }: Job): readonly LayerChoice[] {
  return view.kind === "item" ? [view] : view.layers;
}

/** The catalog under which the job's answer is cached. */
export function leadingCatalog(job: Job): string {
  return layersOfJob(job)[0]?.catalog ?? "";
}

/** The size of an image halved `level` times; a negative level enlarges. */
export function sizeAtLevel(size: number, level: number): number {
  return Math.ceil(size / 2 ** level);
}
