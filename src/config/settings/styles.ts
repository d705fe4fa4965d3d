import { parseExpression } from "../../stages/maths/parse.js";
import { COMPOSITES } from "../../stages/merge/composite.js";
import { A_COLOUR_MAP, colourMapNamed } from "../../stages/paint/colour-maps.js";
import { rangeOf, STYLE_TYPES } from "../../stages/paint/painter.js";
import { attribute, type Field, REQUIRED, sections, shape, type ValuesOf } from "../fields.js";
import {
  boolean,
  decimal,
  integer,
  LIST_SEPARATOR,
  listOf,
  matching,
  oneOf,
  positive,
  text,
  type ValueType,
} from "../values.js";
import { bandName, condition, expressionOf } from "./scenes.js";

const MOST_STOPS = 256;

/** As colour tables and mapfiles have it: red, green, blue, and perhaps opacity, each from 0 to 255. */
function fromDecimals(value: string): string | undefined {
  const parts = value.split(LIST_SEPARATOR);
  if (![3, 4].includes(parts.length) || !parts.every((part) => /^\d+$/.test(part) && Number(part) < 256))
    return undefined;
  return Buffer.from(parts.map(Number)).toString("hex");
}

const colour: ValueType<string> = {
  expected: "a colour such as #2b83ba or 43,131,186, or #2b83ba80 with opacity",
  schema: { base: "string" },
  parse(value) {
    const digits = /^#?([\da-f]{3}|[\da-f]{6}|[\da-f]{8})$/i.exec(value)?.[1].toLowerCase() ?? fromDecimals(value);
    return digits && `#${(digits.length === 3 ? digits.replace(/./g, "$&$&") : digits).padEnd(8, "f")}`;
  },
};

const bandNumber = integer(1, 4096);
const band: ValueType<number | string> = {
  ...text,
  parse: (value, folder) => bandNumber.parse(value, folder) ?? bandName.parse(value, folder),
};

const oneNumber = decimal("a number, or one for each of three bands");
const threeNumbers = listOf(oneNumber, oneNumber.expected, ({ length }) => length === 3);
const rangeEnd: ValueType<number | readonly number[]> = {
  ...oneNumber,
  schema: { base: "string" },
  parse: (value, folder) => oneNumber.parse(value, folder) ?? threeNumbers.parse(value, folder),
};

const share = decimal("true, false, or a strength from 0 to 1", (value) => value >= 0 && value <= 1);
const USUAL_SHADING = 0.7;
const shading: ValueType<number> = {
  ...share,
  schema: { base: "string" },
  parse(value, folder) {
    const isOn = boolean.parse(value, folder);
    return share.parse(value, folder) ?? (isOn === undefined ? undefined : Number(isOn) * USUAL_SHADING);
  },
};

export const gamma: ValueType<number> = decimal("a number from 0.1 to 10", (value) => value >= 0.1 && value <= 10);

const stop = shape({
  value: attribute("value", decimal("a number"), REQUIRED, "A value, after any scale and offset."),
  colour: attribute(
    "color",
    colour,
    REQUIRED,
    "Its colour, as #rrggbb, #rrggbbaa, or three or four numbers from 0 to 255.",
  ),
  label: attribute("label", text, undefined, "What the legend says. By default, the value."),
  to: attribute("to", decimal("a number"), undefined, "For a class that is a range: the first value past it."),
});

const fields = {
  name: attribute(
    "name",
    matching(/^[\p{L}\p{N}_][\p{L}\p{N}_. -]{0,99}$/u, "letters, digits, spaces and _ . -"),
    REQUIRED,
    "What STYLES and ?style= call it. One that is named default is drawn when none is asked for.",
  ),
  type: attribute("type", oneOf(STYLE_TYPES), "bands", "What is drawn."),
  title: attribute("title", text, undefined, "What clients show. By default, the name."),
  bands: attribute(
    "bands",
    listOf(band, "one band or three, by name or counted from 1", ({ length }) => length === 1 || length === 3),
    undefined,
    "The bands to show, or for the other types the one band to read. By default the catalog's, or the first.",
  ),
  minimum: attribute(
    "minimum",
    rangeEnd,
    undefined,
    "What shows as black, or as the start of the colour map. Three bands may each have their own.",
  ),
  maximum: attribute("maximum", rangeEnd, undefined, "What shows as white, or as its end."),
  stops: sections("Stop", stop, "One colour of a ramp, which blends those between; or one class."),
  azimuth: attribute(
    "azimuth",
    decimal("degrees from 0 to 360", (value) => value >= 0 && value <= 360),
    315,
    "For hillshade: where the light comes from, in degrees clockwise from the top of the map.",
  ),
  altitude: attribute(
    "altitude",
    decimal("degrees from 0 to 90", (value) => value >= 0 && value <= 90),
    45,
    "For hillshade: the light's height above the horizon, in degrees.",
  ),
  zFactor: attribute(
    "zFactor",
    positive,
    1,
    "For hillshade, slope and terrain-rgb: multiplies the heights. 0.3048 turns feet into metres.",
  ),
  expression: attribute(
    "expression",
    expressionOf([1, 3], "one expression, or three for red, green and blue"),
    undefined,
    "Band maths, in place of bands.",
  ),
  colormap: attribute(
    "colormap",
    { ...text, expected: A_COLOUR_MAP, parse: colourMapNamed },
    undefined,
    "Named colours, from the minimum to the maximum, in place of stops.",
  ),
  gamma: attribute("gamma", gamma, undefined, "Above 1, it brightens the middle of the range."),
  composite: attribute(
    "composite",
    oneOf(COMPOSITES),
    undefined,
    "How the scenes on one spot become one. By default, the first.",
  ),
  mask: attribute("mask", condition, undefined, "Where this holds, the next scene shows, as under the catalog's Mask."),
  hillshade: attribute("hillshade", shading, undefined, "For a ramp or classes: shades the colours by the relief."),
  interval: attribute("interval", positive, undefined, "For contours: the height from one line to the next."),
  base: attribute("base", decimal("a number"), undefined, "For contours: the height of one line. By default 0."),
  colour: attribute("color", colour, undefined, "For contours: the lines' colour."),
};

/** `isOffered` is set on one that a satellite's scenes bring with them. */
export type StyleSettings = ValuesOf<typeof fields> & { readonly isOffered?: boolean };

export const style = shape(fields, (values) => sourceProblem(values) ?? rangeProblem(values) ?? stopsProblem(values));

function sourceProblem(values: StyleSettings): string | undefined {
  const { type, bands, expression, colormap, hillshade, interval, base, colour } = values;
  if (bands && expression) return "it has both bands and an expression; expected one of them";
  const count = expression ? parseExpression(expression).results.length : bands?.length;
  if (count === 3 && (type !== "bands" || colormap))
    return `${bands ? `bands is ${bands}` : "there are three expressions"}; expected one band for ${type === "bands" ? "a colormap" : `the type ${type}`}`;
  if (hillshade && type !== "classes" && type !== "ramp" && !(type === "bands" && colormap))
    return `the type is ${type}; expected hillshade only with the type ramp or classes`;
  if (type === "contours") return interval ? undefined : "expected an interval for the type contours";
  return (interval ?? base ?? colour) === undefined
    ? undefined
    : `the type is ${type}; expected interval, base and color only with the type contours`;
}

function rangeProblem(values: StyleSettings): string | undefined {
  const { type, minimum, maximum, stops, colormap, gamma } = values;
  const hasRange = minimum !== undefined || maximum !== undefined;
  if (!hasRange && !colormap && !gamma) return undefined;
  const given = hasRange ? "minimum and maximum" : colormap ? "a colormap" : "gamma";
  if (!["bands", "ramp", "slope", "aspect"].includes(type))
    return `the type is ${type}; expected ${given} only with the type bands, ramp, slope or aspect`;
  if (stops.length > 0) return `it has Stop elements; expected those or ${given}, but not both`;
  const isOrdered = [0, 1, 2].map((channel) => rangeOf(values, channel)).every((range) => range && range[0] < range[1]);
  return !hasRange || isOrdered ? undefined : "expected both minimum and maximum, the minimum below the maximum";
}

function stopsProblem({ type, stops, colormap }: StyleSettings): string | undefined {
  if (!["ramp", "classes", "slope", "aspect"].includes(type))
    return stops.length > 0
      ? `the type is ${type}; expected a Stop only with the type ramp, classes, slope or aspect`
      : undefined;
  if (type !== "classes" && stops.some(({ to }) => to !== undefined)) return "expected to only with the type classes";
  if (stops.length === 0 && (type === "slope" || type === "aspect" || colormap)) return undefined;
  const sorted = stops.toSorted((a, b) => a.value - b.value);
  const overlap = sorted.find(({ value, to }, i) => to !== undefined && (to <= value || to > sorted[i + 1]?.value));
  if (overlap) return `a class runs from ${overlap.value} to ${overlap.to}; expected a range that ends before the next`;
  const fewest = type === "classes" ? 1 : 2;
  return stops.length >= fewest &&
    stops.length <= MOST_STOPS &&
    new Set(stops.map(({ value }) => value)).size === stops.length
    ? undefined
    : `expected ${fewest} to ${MOST_STOPS} Stop elements, each with a value of its own${type === "classes" ? "" : ", or a colormap"}`;
}

/** One that sets nothing. */
export function plainStyle(): StyleSettings {
  const defaults = Object.entries(fields).map(([key, field]) => [key, "fallback" in field ? field.fallback : []]);
  return { ...Object.fromEntries(defaults), name: "" };
}

export const DEFAULT_STYLE = "default";

export const stylesField: Field<readonly StyleSettings[]> = sections(
  "Style",
  style,
  "A named way to draw the catalog.",
);
