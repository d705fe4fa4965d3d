// Raster functions: the layer's styles, and those of Esri's own that a style can say.
import { badArgument } from "../../base/errors.js";
import { gamma as gammaType } from "../../config/settings/styles.js";
import type { StyleOverrides } from "../../layers/layer-choice.js";
import type { Layer } from "../../layers/layers.js";
import { styleNames } from "../../layers/selection.js";
import { parseExpression } from "../../stages/maths/parse.js";
import { A_COLOUR_MAP, colourMapNamed } from "../../stages/paint/colour-maps.js";
import { type Json, membersOf } from "./call.js";

const DEEPEST = 8;
const MINIMUM_MAXIMUM = 5;

export interface Rendering {
  readonly style?: string;
  readonly overrides: StyleOverrides;
  /** Whether its result is colours, and no longer values. */
  readonly isPainted?: boolean;
}

/** `bands` name those of its input. */
type RasterFunction = (given: Json, bands: readonly string[]) => Omit<Rendering, "style">;

const FUNCTIONS: Readonly<Record<string, RasterFunction>> = {
  ExtractBand: ({ bandids, bandnames }, bands) => ({
    overrides: {
      bands: bandnames
        ? listOf("BandNames", bandnames).map((name) => `${name}`.toLowerCase())
        : listOf("BandIDs", bandids).map((id) => bandAt("BandIDs", id, bands)),
    },
  }),
  NDVI: ({ visiblebandid, infraredbandid, scientific }, bands) => {
    const index = differenceOverSum(
      bandAt("InfraredBandID", infraredbandid, bands),
      bandAt("VisibleBandID", visiblebandid, bands),
    );
    return {
      overrides:
        `${scientific}` === "true"
          ? { expression: index }
          : { expression: `${index} * 100 + 100`, minimum: 0, maximum: 200 },
    };
  },
  BandArithmetic: ({ method = 0, bandindexes }, bands) => {
    const named = (number: unknown): string => bandAt("BandIndexes", Number(number) - 1, bands);
    const text = `${bandindexes ?? ""}`.trim();
    if (Number(method) > 1) throw badArgument("Method", method, "0 for an expression, or 1 for NDVI");
    const [infrared, red] = text.split(/\s+/);
    const expression =
      Number(method) === 1
        ? differenceOverSum(named(infrared), named(red))
        : text.replace(/\bb(\d+)\b/gi, (_, number) => named(number));
    return { overrides: { expression: parseExpression(expression, "BandIndexes").text } };
  },
  Hillshade: ({ azimuth = 315, altitude = 45, zfactor = 1 }) => ({
    isPainted: true,
    overrides: {
      relief: {
        type: "hillshade",
        azimuth: numberOf("Azimuth", azimuth, 0, 360),
        altitude: numberOf("Altitude", altitude, 0, 90),
        zFactor: numberOf("ZFactor", zfactor, 1e-9, 1e9),
      },
    },
  }),
  Slope: ({ zfactor = 1 }) => ({
    overrides: { relief: { type: "slope", zFactor: numberOf("ZFactor", zfactor, 1e-9, 1e9) } },
  }),
  Aspect: () => ({ overrides: { relief: { type: "aspect" } } }),
  Stretch: ({ stretchtype, statistics, usegamma, gamma }) => {
    const isGiven = Number(stretchtype) === MINIMUM_MAXIMUM && Array.isArray(statistics) && statistics.length > 0;
    const ranges = isGiven
      ? statistics.slice(0, 3).map((one) => [0, 1].map((end) => numberOf("Statistics", one?.[end], -1e37, 1e37)))
      : [];
    if (ranges.some(([low, high]) => low >= high))
      throw badArgument("Statistics", statistics, "each minimum below its maximum");
    const [minimum, maximum] = [0, 1].map((end) =>
      ranges.length === 3 ? ranges.map((range) => range[end]) : ranges[0]?.[end],
    );
    const given = usegamma === true ? `${[gamma].flat()[0]}` : "1";
    const own = gammaType.parse(given, "");
    if (!own) throw badArgument("Gamma", gamma, gammaType.expected);
    return { isPainted: true, overrides: { ...(isGiven && { minimum, maximum }), ...(own !== 1 && { gamma: own }) } };
  },
  Colormap: ({ colormapname, colorrampname }) => {
    const name = colormapname ?? colorrampname;
    const colormap = colourMapNamed(`${name}`);
    if (!colormap) throw badArgument("ColormapName", name, A_COLOUR_MAP);
    return { isPainted: true, overrides: { colormap } };
  },
};

/** `None` asks for the values. */
export function renderingOf(rule: Json, layer: Layer, bands: readonly string[], depth = 0): Rendering {
  const name = `${rule.rasterfunction ?? "None"}`.trim();
  const isNamed = (one: string): boolean => one.toLowerCase() === name.toLowerCase();
  if (styleNames(layer).includes(name)) return { style: name, overrides: {}, isPainted: true };
  if (isNamed("None")) return { overrides: {} };
  const builtIn = Object.keys(FUNCTIONS).find(isNamed);
  if (!builtIn || depth > DEEPEST)
    throw badArgument(
      "rasterFunction",
      name,
      `one of ${["None", ...styleNames(layer), ...Object.keys(FUNCTIONS)].join(", ")}, at most ${DEEPEST} deep`,
    );
  const given = membersOf(rule.rasterfunctionarguments);
  const input = given.raster ?? given.dem;
  const inner: Rendering =
    input instanceof Object ? renderingOf(membersOf(input), layer, bands, depth + 1) : { overrides: {} };
  const own = FUNCTIONS[builtIn](given, inner.overrides.bands?.map(String) ?? bands);
  const computes = !["Stretch", "Colormap"].includes(builtIn);
  const { expression, relief } = inner.overrides;
  if (computes && (inner.isPainted || relief || (expression && !own.overrides.relief)))
    throw badArgument(`The input of ${builtIn}`, membersOf(input).rasterfunction, "the image itself, or ExtractBand");
  const overrides = { ...inner.overrides, ...own.overrides };
  return { ...inner, ...own, overrides: overrides.expression ? { ...overrides, bands: undefined } : overrides };
}

export function bandAt(name: string, id: unknown, bands: readonly string[]): string {
  const band = /^\s*\d+\s*$/.test(`${id}`) ? bands[Number(id)] : undefined;
  if (!band)
    throw badArgument(name, id, `one of the ${bands.length} bands, counted from ${name === "BandIndexes" ? 1 : 0}`);
  return band;
}

const differenceOverSum = (a: string, b: string): string => `(${a} - ${b}) / (${a} + ${b})`;

function listOf(name: string, value: unknown): unknown[] {
  if (Array.isArray(value) && value.length > 0 && value.length <= 512) return value;
  throw badArgument(name, value, "a list of bands");
}

function numberOf(name: string, value: unknown, least: number, most: number): number {
  if (Number(value) >= least && Number(value) <= most && value !== null) return Number(value);
  throw badArgument(name, value, `a number from ${least} to ${most}`);
}
