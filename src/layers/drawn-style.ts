import type { Catalog } from "../catalog/catalog.js";
import { showsBands } from "../catalog/imagery-settings.js";
import { isOneRange } from "../catalog/index/header.js";
import type { Band } from "../catalog/index/scene.js";
import { needsMeasuring } from "../catalog/scan/scene-stretch.js";
import { REFLECTANCE_GAMMA } from "../catalog/scenes/satellite-bands.js";
import { plainStyle, type StyleSettings } from "../config/settings/styles.js";
import { isFloat } from "../raster/sample-types.js";
import { rangeOf as rangeOfType } from "../raster/values.js";
import type { Range } from "../stages/display.js";
import { bareBands, type Expression, plainBands } from "../stages/maths/expression.js";
import { parseExpression } from "../stages/maths/parse.js";
import { measuresSlopes, rangeOf, withAngleColours } from "../stages/paint/painter.js";
import type { LayerChoice, StyleOverrides } from "./layer-choice.js";

/** Most indexes are a difference over a sum. */
const INDEX_RANGE: Range = [-1, 1];

/** How some bands are spread from black to white. */
export interface Shading {
  readonly ranges: readonly Range[];
  readonly gamma?: number;
}

export function changesPainting({ composite, mask, ...painting }: StyleOverrides): boolean {
  return Object.values(painting).some((value) => value !== undefined);
}

export function isComposite({ composite = "first" }: Pick<StyleSettings, "composite">): boolean {
  return composite !== "first";
}

export function showsPlainBands(style: StyleSettings | undefined): boolean {
  return !style || (showsBands(style) && !style.bands);
}

/** The named style under a request's overrides. Undefined for the plain picture. */
export function chosenStyle({ settings }: Catalog, { style, overrides }: LayerChoice): StyleSettings | undefined {
  const named = settings.styles.find(({ name }) => name === style);
  return overrides ? overridden(named ?? plainStyle(), overrides) : named;
}

/** The same, as it is painted: one that is painted from values has its range and colours filled in. */
export function drawnStyle(catalog: Catalog, choice: LayerChoice): StyleSettings | undefined {
  const style = chosenStyle(catalog, choice);
  if (!style || style.stops.length > 0) return style;
  const { type, colormap } = style;
  if (measuresSlopes(style)) return withAngleColours(style);
  if (type !== "ramp" && !(type === "bands" && (colormap || style.expression || isComposite(style)))) return style;

  const expression = expressionOf(catalog, style);
  const named = expression.bands.map(({ name }) => catalog.bands.named(name));
  const bands = bareBands(expression).map((band) => (band === undefined ? undefined : named[band]));
  const { ranges, gamma } = shadingOf(catalog, style, bands, bands.length === 3 ? named[0] : undefined);
  const [minimum, maximum] = [0, 1].map((end) => ranges.map((range) => range[end]));
  if (bands.length === 3) return { ...style, minimum, maximum, gamma };
  return { ...style, type: "ramp", colormap: colormap ?? "gray", minimum: minimum[0], maximum: maximum[0] };
}

/** What a style paints. */
export function expressionOf({ bands: table, settings }: Catalog, style: StyleSettings): Expression {
  if (style.expression) return parseExpression(style.expression);
  const isColour = style.type === "bands" && !style.colormap;
  const usual = isColour || settings.bands ? table.shown : [table.listed[0]?.name ?? "b1"];
  const names = (style.bands ?? usual).map((band) => table.named(band).name);
  return plainBands(isColour ? names : names.slice(0, 1));
}

/** A channel that is computed has no band. It is shown as `like` would be, or else as an index. */
export function shadingOf(
  catalog: Catalog,
  style: StyleSettings | undefined,
  bands: readonly (Band | undefined)[],
  like?: Band,
): Shading {
  const { dynamicRange } = catalog.settings;
  const ranges = bands.map((band, channel) => {
    const [given, usual] = [style && rangeOf(style, channel), band ?? like];
    if (given) return band ? inValues(given, band) : given;
    if (!usual) return INDEX_RANGE;
    if (dynamicRange) return inValues(rangeOf(dynamicRange, 0) as Range, usual);
    return usual.range ?? (needsMeasuring(usual) ? measuredRange(catalog, usual, style?.name) : ([0, 255] as const));
  });
  const isReflectance = bands.length === 3 && bands.every((band, i) => band?.range === ranges[i]);
  return { ranges, gamma: style?.gamma ?? (isReflectance ? REFLECTANCE_GAMMA : undefined) };
}

function overridden(named: StyleSettings, overrides: StyleOverrides): StyleSettings {
  const { expression, bands, colormap, minimum, maximum, mask } = overrides;
  const count = expression ? parseExpression(expression).results.length : bands?.length;
  const before = named.expression ? parseExpression(named.expression).results.length : named.bands?.length;
  const isOfOneBand = named.type !== "bands" || !!named.colormap || before === 1;
  const isReplaced =
    (named.type === "terrain-rgb" && changesPainting(overrides)) ||
    (count !== undefined && (count === 1) !== isOfOneBand) ||
    (!!colormap && !isOfOneBand);
  let style = isReplaced ? { ...plainStyle(), composite: named.composite, mask: named.mask } : named;
  // Its automatic stretch was that of other bands.
  if (count) style = { ...style, name: "", expression, bands };
  if (overrides.relief)
    style = { ...plainStyle(), expression, bands, composite: style.composite, mask: style.mask, ...overrides.relief };

  const ends = style.stops.map(({ value }) => value);
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  if (colormap) {
    const range = ends.length > 1 && { minimum: low, maximum: high };
    style = { ...style, ...range, colormap, stops: [], type: measuresSlopes(style) ? style.type : "ramp" };
  }
  const range = rangeOf(overrides, 0);
  if (range && style.stops.length === 0) style = { ...style, minimum, maximum };
  else if (range && style.type !== "classes") {
    const moved = (value: number): number => range[0] + ((value - low) * (range[1] - range[0])) / (high - low);
    style = {
      ...style,
      stops: style.stops.map(({ value, colour }) => ({
        value: Number(moved(value).toPrecision(7)),
        colour,
        label: undefined,
        to: undefined,
      })),
    };
  }
  return {
    ...style,
    gamma: overrides.gamma ?? style.gamma,
    composite: overrides.composite ?? style.composite,
    mask: mask ?? style.mask,
  };
}

/** A range that spans far more than the scaled samples can was written for the samples themselves. */
function inValues(range: Range, { scaling, type }: Band): Range {
  if (!scaling || isFloat(type)) return range;
  const [least, most] = rangeOfType(type);
  return Math.abs(range[1] - range[0]) > 2 * (most - least) * Math.abs(scaling[0]) ? scaled(range, scaling) : range;
}

function measuredRange({ snapshot, bands }: Catalog, { type, scaling = [1, 0] }: Band, style = ""): Range {
  const { sceneRanges, styleRanges, automaticRange } = snapshot;
  const whole = scaled(isFloat(type) ? [0, 1] : rangeOfType(type), scaling);
  if (bands.hasScenes) return sceneRanges?.get(style) ?? sceneRanges?.get("") ?? whole;
  const stretch = styleRanges?.get(style) ?? automaticRange;
  const range = isOneRange(stretch) ? stretch : Object.values(stretch)[0];
  return range ? scaled(range, scaling) : whole;
}

function scaled([low, high]: Range, [scale, offset]: readonly number[]): Range {
  const [a, b] = [low, high].map((sample) => Number((sample * scale + offset).toPrecision(12)));
  return scale < 0 ? [b, a] : [a, b];
}
