import { badArgument, quote } from "../../base/errors.js";
import { DEFAULT_STYLE } from "../../config/settings/styles.js";
import type { Output, OutputFormat } from "../../encode/encoder.js";
import { findCrsByCode } from "../../geo/crs.js";
import type { LayerChoice } from "../../layers/layer-choice.js";
import type { Layer } from "../../layers/layers.js";
import { atTime, inStyle, outputFor, qualityOf, withOverrides } from "../../layers/selection.js";
import { watermarkOf } from "../../layers/watermark.js";
import type { MapView, RenderJob } from "../../pipeline/job.js";
import { checkBox, MOST_LAYERS } from "../shared/limits.js";
import { OwsError, withOwsCode } from "../shared/ows-error.js";
import type { Parameters } from "../shared/parameters.js";
import { formatOfMediaType, longestSide, MEDIA_TYPES } from "../shared/picture-formats.js";
import type { RequestContext } from "../shared/request-context.js";
import { overridesIn } from "../shared/selection.js";
import { reorderAxes, type WmsVersion } from "./version.js";

const CORNERS = "four numbers: minx,miny,maxx,maxy";

export function mapJob(query: Parameters, version: WmsVersion, context: RequestContext): RenderJob {
  const layers = drawnLayers(query, context);
  const format = formatOf(query);
  const width = side(query, "WIDTH", longestSide("width", layers, format));
  const height = side(query, "HEIGHT", longestSide("height", layers, format));
  const output = outputOf(query, format, qualityOf(layers));
  return {
    view: mapView(query, version, layers, width, height),
    width,
    height,
    output: withOwsCode("InvalidFormat", () => outputFor(layers, output, context.state)),
    watermark: watermarkOf(layers),
  };
}

/** Each in its style, and at the time that was asked for. The top one first. */
export function drawnLayers(query: Parameters, context: RequestContext): Layer[] {
  const layers = layersIn(query, "LAYERS", context);
  const [styles, time] = [query.text("STYLES")?.split(","), query.text("TIME")];
  const overrides = overridesIn(query);
  if (!styles && !time && !overrides) return layers;
  if (styles?.slice(layers.length).some((name) => name && name !== DEFAULT_STYLE))
    throw new OwsError("StyleNotDefined", badArgument("STYLES", styles, "one style for each layer").message);
  return layers.map((layer, i) => {
    const styled = withOwsCode("StyleNotDefined", () => inStyle(layer, styles?.[layers.length - 1 - i]));
    const timed = withOwsCode("InvalidDimensionValue", () => atTime(styled, time));
    return withOverrides(timed, overrides, context.state);
  });
}

/** The top one, which WMS names last, comes first. */
export function layersIn(query: Parameters, parameter: string, context: RequestContext): Layer[] {
  const names = query.required(parameter, "layer names, separated by commas").split(",");
  if (names.length > MOST_LAYERS) throw badArgument(parameter, names, `at most ${MOST_LAYERS} layers`);
  return names.reverse().map((name) => {
    const layer = context.findMapLayer(name) ?? context.findMapLayer(name.trim());
    if (!layer)
      throw new OwsError(
        "LayerNotDefined",
        `${parameter}: no layer is named ${quote(name)}; GetCapabilities lists them.`,
      );
    return layer;
  });
}

export function mapView(
  query: Parameters,
  version: WmsVersion,
  layers: readonly Layer[],
  width: number,
  height: number,
): MapView {
  const [crsName, otherName] = version === "1.3.0" ? ["CRS", "SRS"] : ["SRS", "CRS"];
  const code = query.text(crsName) ?? query.text(otherName);
  const crs = code && findCrsByCode(code);
  if (!crs)
    throw new OwsError(`Invalid${crsName}`, badArgument(crsName, code, "a known code such as EPSG:3857").message);

  const written = query.required("BBOX", CORNERS);
  const [minX, minY, maxX, maxY] = query.numbers("BBOX", 4, CORNERS) as number[];
  const box = checkBox("BBOX", written, reorderAxes({ minX, minY, maxX, maxY }, crs, version), width, height);
  return { kind: "map", layers: choicesOf(layers), crs: crs.id, box };
}

function choicesOf(layers: readonly Layer[]): readonly LayerChoice[] {
  if (layers.length === 1) return layers[0].choices;
  return [
    ...new Map(
      layers.flatMap(({ choices }) => choices).map((choice) => [`${choice.catalog}/${choice.style}`, choice]),
    ).values(),
  ];
}

export function side(query: Parameters, name: string, most: number): number {
  const pixels = query.integer(name, 1, most);
  if (pixels === undefined) throw badArgument(name, undefined, `an integer from 1 to ${most}`);
  return pixels;
}

export function formatOf(query: Parameters): OutputFormat {
  const format = formatOfMediaType(query.text("FORMAT"));
  if (format) return format;
  const expected = `one of ${[...MEDIA_TYPES.keys()].join(", ")}`;
  throw new OwsError("InvalidFormat", badArgument("FORMAT", query.text("FORMAT"), expected).message);
}

export function outputOf(query: Parameters, format: OutputFormat, quality: number): Output {
  return {
    format,
    quality,
    background: query.colour("BGCOLOR") ?? 0xffffff,
    // Transparent edges are the whole point of the mixed format.
    transparent: query.boolean("TRANSPARENT") ?? format === "jpeg-png",
  };
}
