import { attribute, REQUIRED, type Settled, sections, shape } from "../fields.js";
import {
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

const stop = shape({
  value: attribute("value", decimal("a number"), REQUIRED, "A sample, in the files' own unit."),
  colour: attribute(
    "color",
    colour,
    REQUIRED,
    "Its colour, as #rrggbb, #rrggbbaa, or three or four numbers from 0 to 255.",
  ),
  label: attribute("label", text, undefined, "What the legend says. By default, the value."),
});

const style = shape(
  {
    name: attribute(
      "name",
      matching(/^[\p{L}\p{N}_][\p{L}\p{N}_. -]{0,99}$/u, "letters, digits, spaces and _ . -"),
      REQUIRED,
      "What STYLES and ?style= call it. One that is named default is drawn when none is asked for.",
    ),
    type: attribute("type", oneOf(["bands", "ramp", "hillshade", "terrain-rgb"]), "bands", "What is drawn."),
    title: attribute("title", text, undefined, "What clients show. By default, the name."),
    bands: attribute(
      "bands",
      listOf(integer(1, 4096), "one band or three, counted from 1", ({ length }) => length === 1 || length === 3),
      undefined,
      "The bands to show, or for the other types the one band to read. By default the catalog's, or the first.",
    ),
    minimum: attribute("minimum", decimal("a number"), undefined, "For bands: the sample that shows as black."),
    maximum: attribute("maximum", decimal("a number"), undefined, "For bands: the sample that shows as white."),
    stops: sections("Stop", stop, "For a ramp: one of its colours. Those between are blended."),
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
      "For hillshade and terrain-rgb: multiplies the heights. 0.3048 turns feet into metres.",
    ),
  },
  ({ type, bands, minimum, maximum, stops }) => {
    if (type !== "bands" && bands?.length === 3) return `bands is ${bands}; expected one band for the type ${type}`;
    if (minimum !== undefined || maximum !== undefined) {
      if (type !== "bands") return `the type is ${type}; expected minimum and maximum only with the type bands`;
      if (!(Number(minimum) < Number(maximum)))
        return "expected both minimum and maximum, the minimum below the maximum";
    }
    if (type !== "ramp")
      return stops.length > 0 ? `the type is ${type}; expected a Stop only with the type ramp` : undefined;
    const isDistinct = new Set(stops.map(({ value }) => value)).size === stops.length;
    return stops.length >= 2 && stops.length <= MOST_STOPS && isDistinct
      ? undefined
      : `expected 2 to ${MOST_STOPS} Stop elements, each with a value of its own`;
  },
);

export type StyleSettings = Settled<typeof style>;

export const DEFAULT_STYLE = "default";

export const stylesField = sections("Style", style, "A named way to draw the catalog.");
