import { badArgument } from "../base/errors.js";
import { styleFrom } from "../config/style-from.js";
import { chain, scaling } from "../geo/affine.js";
import type { Georeference } from "../stages/georeference.js";
import { pictureInfo } from "../stages/image-info.js";
import { LevelDrawings } from "../stages/maths/aligned.js";
import { valuesInfo } from "../stages/maths/combined.js";
import { plainBands } from "../stages/maths/expression.js";
import { asSlopes, painted } from "../stages/paint/painted.js";
import { withAngleColours } from "../stages/paint/painter.js";
import { type Drawing, drawPadded, prefetchPadded } from "../stages/resample/drawing.js";
import type { Stage } from "../stages/stage.js";
import { evaluated, NO_COLOUR, valuesOf } from "./band-values.js";
import { unpremultiplied } from "./pictures.js";
import { derived } from "./stage-image.js";
import type { Image } from "./types.js";

/** The attributes of the config's `Style` that say how values are painted. */
export interface Style {
  /** By default `ramp`, or for an image of three bands and no colours, `bands`. */
  readonly type?: "bands" | "ramp" | "classes" | "hillshade" | "slope" | "aspect" | "contours" | "terrain-rgb";
  readonly colormap?: string;
  /** One for all bands, or one for each of three. */
  readonly minimum?: number | readonly number[];
  readonly maximum?: number | readonly number[];
  readonly gamma?: number;
  readonly stops?: readonly { readonly value: number; readonly color: string; readonly to?: number }[];
  readonly azimuth?: number;
  readonly altitude?: number;
  readonly zFactor?: number;
  readonly hillshade?: boolean | number;
  readonly interval?: number;
  readonly base?: number;
  readonly color?: string;
}

/** The first band's values, or for `bands` those of three, as the server paints them: red, green, blue and alpha. */
export function applyStyle(image: Image, given: Style): Image {
  const { stops, colormap } = given ?? {};
  const isColour = !stops && !colormap && valuesOf(image).info.bands === 3;
  const { type = isColour ? "bands" : "ramp" } = given ?? {};
  const read = styleFrom({ ...given, type, colormap: colormap ?? (type === "ramp" && !stops ? "gray" : undefined) });
  const style = withAngleColours(read);
  if ((type === "bands" || style.colormap) && style.minimum === undefined)
    throw badArgument("minimum", undefined, "the value at which the colours start");
  const values = type === "bands" && isColour ? valuesOf(image) : firstBandOf(image);
  const picture = new LevelDrawings(values, pictureInfo(), (level) =>
    painted([paddedLevel(values, level)], values.info.bands, style, placeAt(values, level), ""),
  );
  const stage = unpremultiplied(picture.info, picture.levels, picture.draw.bind(picture), picture);
  return derived(image, { ...NO_COLOUR, stage, label: `style ${type}`, stamp: style });
}

/** Horn's slope of the first band's heights, in degrees, as float32. `zFactor` turns the heights into metres. */
export function slope(image: Image, { zFactor }: Pick<Style, "zFactor"> = {}): Image {
  return anglesOf(image, { type: "slope", zFactor });
}

/** The way that the ground faces, in degrees clockwise from the top of the image. Flat ground is masked. */
export function aspect(image: Image): Image {
  return anglesOf(image, { type: "aspect" });
}

function anglesOf(image: Image, given: Style): Image {
  const [style, heights] = [styleFrom(given), firstBandOf(image)];
  const stage = new LevelDrawings(heights, { ...valuesInfo(1), noData: [Number.NaN] }, (level) =>
    asSlopes([paddedLevel(heights, level)], style, placeAt(heights, level), ""),
  );
  return derived(image, { ...NO_COLOUR, stage, label: style.type, stamp: style.zFactor });
}

function firstBandOf(image: Image): Stage {
  return evaluated(image, plainBands(["b1"]), "image");
}

/** Painters read a pixel past the image's edge. */
function paddedLevel(stage: Stage, level: number): Drawing {
  return {
    draw: (target, context) => drawPadded(stage, target, level, context),
    prefetch: (region, context) => prefetchPadded(stage, region, level, context),
    fingerprint: (region) => stage.fingerprint(region, level),
  };
}

function placeAt({ info: { transform, crs }, levels }: Stage, level: number): Georeference {
  return { crs, transform: transform && chain(scaling(levels[level].scaleX, levels[level].scaleY), transform) };
}
