import type { Encoding } from "../encode/encoder.js";
import type { Affine } from "../geo/affine.js";
import type { Cutline } from "../geo/cutline.js";
import type { Box } from "../geo/rect.js";
import type { LayerChoice, StyleOverrides } from "../layers/layer-choice.js";
import type { Watermark } from "../layers/watermark.js";
import { type ImageInfo, pictureInfo } from "../stages/image-info.js";
import type { Expression } from "../stages/maths/expression.js";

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
  readonly overrides?: StyleOverrides;
  /** In pixels of full resolution; or, with `level`, in those of the image halved that many times. */
  readonly box: Box;
  readonly level?: number;
}

/** A map on a grid that is given exactly, as that of an export is. */
export interface GridView extends Pick<MapView, "layers" | "crs"> {
  readonly kind: "grid";
  readonly transform: Affine;
  /** Only the pixels whose centres lie inside it are drawn. */
  readonly zone?: Cutline;
}

/** The files' own samples, in place of a picture. `describeValues` gives it. */
export interface ValueChoice {
  /** Counted from 0. */
  readonly bands: readonly number[];
  readonly format: ImageInfo;
  /** Band maths on the values after scale and offset, in place of `bands`. `computedValues` gives such a choice. */
  readonly maths?: Expression;
  /** Whether that is every band because none was named, so that an alpha band still counts. */
  readonly isEveryBand?: boolean;
  /** Whether each value is the nearest one of the file itself, which no mosaic or cache has blended. */
  readonly isExact?: boolean;
}

/** Some pixels that are wanted, as plain data. Keys hash its JSON, so the names and order of fields are fixed. */
export interface Job {
  readonly view: MapView | ItemView | GridView;
  readonly width: number;
  readonly height: number;
  readonly values?: ValueChoice;
}

/** A picture, and how it is encoded; or values, which are a GeoTIFF. */
export interface RenderJob extends Job, Encoding {
  /** What the values mean, and the type that they are sent in. */
  readonly meaning?: ImageInfo;
  /** In place of a GeoTIFF. With `isFilled`, a pixel that has no value is 0. */
  readonly lerc?: { readonly tolerance: number; readonly isFilled?: boolean };
  readonly watermark?: Watermark;
  /** Text to write over the picture. */
  readonly notice?: string;
}

export interface ValuesJob extends RenderJob {
  readonly meaning: ImageInfo;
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

/** A job for `drawSamples`. With no `values`, it is for a picture. */
export function samplesJob({ view, width, height, values }: Job, meaning?: ImageInfo): ValuesJob {
  // None of it bears on samples.
  const output = { format: "tiff", quality: 100, background: 0, transparent: true } as const;
  return {
    view,
    width,
    height,
    output,
    values,
    meaning: meaning ?? { ...pictureInfo({}), colorModel: "rgb", premultiplied: false },
  };
}
