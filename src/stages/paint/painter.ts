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
  /** `picture` is clear at the start. `values` has no gap between its rows. */
  paint(values: Raster, picture: Raster): void;
}

/** The four bytes of an opaque pixel, as one little-endian word. */
export function opaque(red: number, green: number, blue: number): number {
  return 0xff000000 | (blue << 16) | (green << 8) | red;
}

export function wordsOf(picture: Raster): Uint32Array {
  const { buffer, byteOffset, length } = picture.bytes();
  return new Uint32Array(buffer, byteOffset, length / 4);
}

/** For colours that depend on one value alone. `colourOf` returns a premultiplied word. */
export function pointPainter(colourOf: (value: number) => number): Painter {
  return {
    margin: 0,
    paint(values, picture) {
      const [numbers, mask, words] = [
        values.samples() as Float32Array,
        (values.mask as Raster).bytes(),
        wordsOf(picture),
      ];
      const { width, height, stride } = picture;
      for (let y = 0, at = 0; y < height; y++) {
        for (let x = 0, to = (y * stride) / 4; x < width; x++, at++)
          if (mask[at]) words[to + x] = colourOf(numbers[at]);
      }
    },
  };
}
