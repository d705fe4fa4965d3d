import { badArgument, SkyquiltError } from "../base/errors.js";
import { parseTime } from "../catalog/index/dates.js";
import type { ServerState } from "../catalog/server-state.js";
import { DEFAULT_STYLE, type StyleSettings } from "../config/settings/styles.js";
import type { Output, OutputFormat } from "../encode/encoder.js";
import { OUTPUT_FORMATS } from "../encode/formats.js";
import { SEA_LEVEL } from "../stages/paint/terrain-rgb.js";
import type { LayerChoice } from "./layer-choice.js";
import type { Layer } from "./layers.js";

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

/** The layer with only the files of that time. Catalogs that have no dates are drawn at any time. */
export function atTime(layer: Layer, asked: string | undefined): Layer {
  const time = asked && layer.catalogs.some(({ dateFromPath }) => dateFromPath) ? parseTime(asked) : undefined;
  if (!time) return layer;
  const choices = layer.choices.map((choice) =>
    settingsOf(layer, choice).dateFromPath ? { ...choice, time } : choice,
  );
  return { ...layer, choices };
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
