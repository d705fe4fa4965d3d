import type { Rect } from "../../geo/rect.js";
import type { SampleType } from "../../raster/sample-types.js";
import type { Declaration } from "../meaning/declaration.js";

export interface GdalOptions {
  readonly enabled: boolean;
  readonly library?: string;
  readonly drivers: readonly string[];
  readonly processes: number;
}

/** Without a window, it asks for a `Description`. With one, for its samples, interleaved. */
export interface Question {
  readonly path: string;
  /** Differs for each opening, so that a changed file is never read through an old handle. */
  readonly opening: number;
  readonly window?: Rect;
  readonly level?: number;
  /** Counted from 0. By default, all. */
  readonly bands?: readonly number[];
  /** Whether the file is in a format of ours, and only its codec is not. */
  readonly isForCodec?: boolean;
}

export interface Description {
  readonly driver: string;
  /** The image, then its overviews. */
  readonly sizes: readonly (readonly [width: number, height: number])[];
  readonly bands: number;
  readonly type: SampleType;
  readonly alphaBand?: number;
  readonly noData?: number;
  readonly palette?: Uint8Array;
  readonly transform?: readonly number[];
  readonly wkt: string;
  readonly declaration: Declaration;
  readonly bits?: number;
  readonly compression?: string;
  readonly hasSeparateBands: boolean;
}

export type Answer =
  | { readonly value: Description | Uint8Array }
  /** `drivers` are those allowed that this GDAL has. They are absent if there is no GDAL. */
  | { readonly problem: string; readonly drivers?: readonly string[] };
