import type { Raster } from "../../raster/raster.js";

export interface RampStop {
  readonly value: number;
  /** `#rrggbbaa`. */
  readonly colour: string;
}

export interface PaintStyle {
  readonly type: "bands" | "ramp" | "hillshade" | "terrain-rgb";
  readonly stops: readonly RampStop[];
  /** In degrees. */
  readonly azimuth: number;
  readonly altitude: number;
  readonly zFactor: number;
}

/** Turns masked float32 values into premultiplied colours. */
export interface Painter {
  /** How many pixels of values it needs around the picture. */
  readonly margin: number;
  /** Writes every pixel of `picture`. `values` has no gap between its rows. */
  paint(values: Raster, picture: Raster): void;
}

/** The addresses of the values, the mask and the colours of the picture's row `y`, and its width. */
export function rowOf(values: Raster, picture: Raster, y: number): number[] {
  const first = (picture.y + y - values.y) * values.width + picture.x - values.x;
  return [
    values.address + 4 * first,
    (values.mask as Raster).address + first,
    picture.address + y * picture.stride,
    picture.width,
  ];
}
