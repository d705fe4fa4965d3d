import { badArgument, quote, SkyquiltError } from "../base/errors.js";
import { parseTime } from "../base/periods.js";
import { hasDates } from "../catalog/imagery-settings.js";
import type { ServerState } from "../catalog/server-state.js";
import { DEFAULT_STYLE, type StyleSettings } from "../config/settings/styles.js";
import type { Output, OutputFormat } from "../encode/encoder.js";
import { OUTPUT_FORMATS } from "../encode/formats.js";
import { mistakeIn, plainBands } from "../stages/maths/expression.js";
import { parseCondition, parseExpression } from "../stages/maths/parse.js";
import { SEA_LEVEL } from "../stages/paint/terrain-rgb.js";
import { changesPainting } from "./drawn-style.js";
import type { LayerChoice, StyleOverrides } from "./layer-choice.js";
import type { Layer } from "./layers.js";

const MOST_BANDS_LISTED = 24;

export function styleNames({ styles }: Layer): string[] {
  return [...new Set([DEFAULT_STYLE, ...styles.map(({ name }) => name)])];
}

/** Undefined for the plain picture. */
export function findStyle(layer: Layer, asked: string | undefined): StyleSettings | undefined {
  const name = asked?.trim() || DEFAULT_STYLE;
  const style = layer.styles.find((one) => one.name === name);
  if (!style && name !== DEFAULT_STYLE) throw badArgument("STYLE", asked, `one of ${styleNames(layer).join(", ")}`);
  return style;
}

/** The layer in that style. A group's member that lacks it looks as it did, but is never mixed into heights. */
export function inStyle(layer: Layer, asked: string | undefined): Layer {
  const style = asked ? findStyle(layer, asked) : undefined;
  if (!style || style.name === DEFAULT_STYLE) return layer;
  const holdsHeights = style.type === "terrain-rgb";
  const choices = layer.choices.flatMap((choice): LayerChoice[] => {
    const own = settingsOf(layer, choice).styles.find(({ name }) => name === style.name);
    if (holdsHeights && own?.type !== style.type) return [];
    return [own ? { ...choice, style: own.name } : choice];
  });
  return { ...layer, choices, holdsHeights, styleName: style.name };
}

/** For its values, on which a default style has no bearing. */
export function withoutStyle(layer: Layer): Layer {
  return { ...layer, holdsHeights: false, choices: layer.choices.map((choice) => ({ ...choice, style: undefined })) };
}

/** The layer with only the files of that time. Catalogs that have no dates are drawn at any time. */
export function atTime(layer: Layer, asked: string | undefined): Layer {
  const time = asked && layer.catalogs.some(hasDates) ? parseTime(asked) : undefined;
  if (!time) return layer;
  const choices = layer.choices.map((choice) => (hasDates(settingsOf(layer, choice)) ? { ...choice, time } : choice));
  return { ...layer, choices };
}

export function resampledBy(layer: Layer, resampling: LayerChoice["resampling"]): Layer {
  return resampling ? { ...layer, choices: layer.choices.map((choice) => ({ ...choice, resampling })) } : layer;
}

/** Throws unless the overrides give a picture one band or three. */
export function checkColours({ expression, bands, colormap }: StyleOverrides): void {
  const count = expression ? parseExpression(expression).results.length : (bands?.length ?? 1);
  if (count === 1 || (count === 3 && !colormap)) return;
  const expected = colormap ? "one, for a colour map" : "one, or three for red, green and blue";
  throw new SkyquiltError(
    "bad-argument",
    `${expression ? "expression" : "bidx"} gives ${count} bands; expected ${expected}`,
  );
}

/** The layer as a request alters its style. Throws if none of its catalogs has a band that is named. */
export function withOverrides(layer: Layer, overrides: StyleOverrides | undefined, state: ServerState): Layer {
  if (!overrides) return layer;
  const tables = layer.choices
    .map(({ catalog }) => state.catalog(catalog).bands)
    .filter(({ bands }) => bands.length > 0);
  const { expression, mask, bands } = overrides;
  const written = {
    expression: expression === undefined ? undefined : parseExpression(expression),
    mask: mask === undefined ? undefined : parseCondition(mask, "mask"),
    bidx: bands && plainBands(bands.map((band) => (typeof band === "number" ? `b${band}` : band))),
  };
  for (const [label, parsed] of Object.entries(written)) {
    const stranger = parsed?.bands.find(({ name }) => tables.length > 0 && !tables.some((one) => one.find(name)));
    if (!parsed || !stranger) continue;
    const known = tables[0].bands.map(({ name, number }) =>
      number > 0 && name !== `b${number}` ? `${name} (b${number})` : name,
    );
    const expected = `one of ${known.slice(0, MOST_BANDS_LISTED).join(", ")}${known.length > MOST_BANDS_LISTED ? "…" : ""}`;
    if (label === "bidx") throw badArgument(label, bands, expected);
    throw mistakeIn(label, parsed.text, stranger.at, `no band is named ${quote(stranger.name)}; expected ${expected}`);
  }
  const choices = layer.choices.map((choice) => ({ ...choice, overrides }));
  return { ...layer, choices, holdsHeights: layer.holdsHeights && !changesPainting(overrides) };
}

/**
 * Heights must reach the client exactly. Where there are none and nothing is transparent, they are 0. A lossless
 * answer gets a quality that never changes, so that `JpegQuality` does not rename it.
 */
export function outputFor(layers: readonly Layer[], asked: Output, state: ServerState): Output {
  const output = layers.some(({ holdsHeights }) => holdsHeights)
    ? { ...asked, format: exactFormat(asked.format), isLossless: true, background: SEA_LEVEL }
    : asked;
  const isLossy = OUTPUT_FORMATS[output.format].isLossy && !output.isLossless;
  if (isLossy || output.quality !== qualityOf(layers)) return output;
  const fixed = layers.map(({ name, catalogs }) => state.scanned.get(catalogs[0].name)?.stamps.losslessQuality(name));
  return { ...output, quality: Math.max(...fixed.map((quality) => quality ?? output.quality)) };
}

export function qualityOf(layers: readonly Layer[]): number {
  return Math.max(...layers.map(({ settings }) => settings.jpegQuality));
}

export function exactFormat(format: OutputFormat): OutputFormat {
  if (format !== "jpeg" && format !== "gif") return format === "jpeg-png" ? "png" : format;
  throw new SkyquiltError(
    "bad-argument",
    `${format.toUpperCase()} would change the heights of Terrain-RGB; expected PNG or WebP.`,
  );
}

function settingsOf({ catalogs }: Layer, { catalog }: LayerChoice): Layer["catalogs"][number] {
  return catalogs.find(({ name }) => name === catalog) as Layer["catalogs"][number];
}
