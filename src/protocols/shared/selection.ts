// The parameters that choose how a layer is drawn. Those beyond its style and time have TiTiler's names.
import { badArgument } from "../../base/errors.js";
import { parseDecimal } from "../../base/text.js";
import { gamma as gammaType } from "../../config/settings/styles.js";
import type { StyleOverrides } from "../../layers/layer-choice.js";
import type { Layer } from "../../layers/layers.js";
import { atTime, checkColours, inStyle, withOverrides, withoutStyle } from "../../layers/selection.js";
import { isBandName } from "../../stages/maths/parse.js";
import type { CompositeName } from "../../stages/merge/composite.js";
import { A_COLOUR_MAP, colourMapNamed } from "../../stages/paint/colour-maps.js";
import type { Parameters } from "./parameters.js";
import type { RequestContext } from "./request-context.js";

const OVERRIDES = ["expression", "bidx", "rescale", "colormap_name", "gamma", "pixel_selection", "mask"];
export const SELECTION_PARAMETERS: readonly string[] = ["style", "time", ...OVERRIDES];

const PIXEL_SELECTIONS: Readonly<Record<string, CompositeName>> = {
  ...{ first: "first", median: "median", mean: "mean" },
  ...{ lowest: "min", highest: "max", min: "min", max: "max" },
};
const A_RANGE = "MIN,MAX with the minimum below the maximum, once or for each of three bands";

/** The layer as a request wants it drawn. */
export function selectedLayer(layer: Layer, { query, state }: RequestContext, style = query.text("style")): Layer {
  return withOverrides(atTime(inStyle(layer, style), query.text("time")), overridesIn(query), state);
}

/** The same for its values, where a style counts only if it is named, and colours never. */
export function selectedValues(layer: Layer, { query, state }: RequestContext): Layer {
  const style = query.text("style");
  const overrides = sourceIn(query);
  const timed = atTime(style ? inStyle(layer, style) : withoutStyle(layer), query.text("time"));
  return withOverrides(timed, Object.values(overrides).some(Boolean) ? overrides : undefined, state);
}

/** For a picture. Undefined if the request has none. */
export function overridesIn(query: Parameters): StyleOverrides | undefined {
  if (!OVERRIDES.some((name) => query.text(name) !== undefined)) return undefined;
  const overrides = {
    ...sourceIn(query),
    ...rangesIn(query),
    colormap: query.parsed("colormap_name", A_COLOUR_MAP, colourMapNamed),
    gamma: query.parsed("gamma", gammaType.expected, (value) => gammaType.parse(value, "")),
  };
  checkColours(overrides);
  return overrides;
}

function sourceIn(query: Parameters): StyleOverrides {
  const expression = query.text("expression");
  const written = query.all("bidx").flatMap((list) => list.split(",").map((band) => band.trim().toLowerCase()));
  if (written.some((band) => !isBandName(band) && !/^[1-9]\d{0,3}$/.test(band)))
    throw badArgument("bidx", written, "bands, by name or counted from 1");
  const bands = written.map((band) => (isBandName(band) ? band : Number(band)));
  return {
    expression,
    // As in TiTiler, an expression comes first.
    bands: bands.length > 0 && !expression ? bands : undefined,
    composite: query.choice("pixel_selection", PIXEL_SELECTIONS),
    mask: query.text("mask"),
  };
}

function rangesIn(query: Parameters): Pick<StyleOverrides, "minimum" | "maximum"> {
  const written = query.all("rescale");
  if (written.length === 0) return {};
  // An unescaped plus in an exponent arrives as a space.
  // Some clients cannot repeat a parameter.
  const pairs = written.flatMap((list) => list.match(/[^,]*,[^,]*(?:,|$)|.+/g) ?? "");
  const ranges = pairs.map((range) =>
    range
      .replace(/,$/, "")
      .replace(/e /gi, "e+")
      .replace(/^\s*[[(]|[)\]]\s*$/g, "")
      .split(",")
      .map(parseDecimal),
  );
  const isSound = (range: number[]): boolean =>
    range.length === 2 && range[0] < range[1] && Math.max(-range[0], range[1]) < 1e38;
  if (![1, 3].includes(ranges.length) || !ranges.every(isSound))
    throw badArgument("rescale", written.join(" and "), A_RANGE);
  const [minimum, maximum] = [0, 1].map((end) =>
    ranges.length === 1 ? ranges[0][end] : ranges.map((range) => range[end]),
  );
  return { minimum, maximum };
}
