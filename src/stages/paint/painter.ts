import type { Raster } from "../../raster/raster.js";
import type { Range } from "../display.js";

export const STYLE_TYPES = [
  "bands",
  "ramp",
  "hillshade",
  "terrain-rgb",
  "classes",
  "slope",
  "aspect",
  "contours",
] as const;

export interface RampStop {
  readonly value: number;
  /** `#rrggbbaa`. */
  readonly colour: string;
  /** For a class that is a range: the first value past it. */
  readonly to?: number;
}

export interface PaintStyle {
  readonly type: (typeof STYLE_TYPES)[number];
  readonly stops: readonly RampStop[];
  /** One for all bands, or one for each. */
  readonly minimum?: number | readonly number[];
  readonly maximum?: number | readonly number[];
  readonly colormap?: string;
  readonly gamma?: number;
  /** In degrees. */
  readonly azimuth: number;
  readonly altitude: number;
  readonly zFactor: number;
  /** How strongly the colours are shaded, from 0 to 1. */
  readonly hillshade?: number;
  readonly interval?: number;
  readonly base?: number;
  readonly colour?: string;
}

export function rangeOf(
  { minimum, maximum }: Pick<PaintStyle, "minimum" | "maximum">,
  channel: number,
): Range | undefined {
  const [low, high] = [minimum, maximum].map((end) => (typeof end === "object" ? (end[channel] ?? end[0]) : end));
  return low === undefined || high === undefined ? undefined : [low, high];
}

/** Whether its values are angles that it derives from heights. */
export function measuresSlopes({ type }: PaintStyle): boolean {
  return type === "slope" || type === "aspect";
}

/** A style of slope or aspect, with the usual colours and range where it gives none. */
export function withAngleColours<Style extends PaintStyle>(style: Style): Style {
  if (!measuresSlopes(style) || style.stops.length > 0) return style;
  const [colormap, most] = style.type === "slope" ? ["ylorrd", 60] : ["hue", 360];
  return {
    ...style,
    colormap: style.colormap ?? colormap,
    minimum: style.minimum ?? 0,
    maximum: style.maximum ?? most,
  };
}

/** Whether it compares neighbouring heights. */
export function showsRelief(style: PaintStyle | undefined): boolean {
  return !!style && (style.type === "hillshade" || !!style.hillshade || measuresSlopes(style));
}

/** Red, green, blue and alpha of `#rrggbbaa`. */
export function channelsOf(colour: string): number[] {
  return [...Buffer.from(colour.slice(1), "hex")];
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
