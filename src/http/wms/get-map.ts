import { badArgument, quote } from "../../base/errors.js";
import { findCrsByCode } from "../../geo/crs.js";
import type { OutputFormat } from "../../render/encode/formats.js";
import type { RenderJob } from "../../render/job.js";
import type { Pipelines } from "../../render/pipelines.js";
import { checkBox, MOST_LAYERS } from "../limits.js";
import type { Parameters } from "../parameters.js";
import { WmsError } from "./exception.js";
import { reorderAxes, type WmsVersion } from "./version.js";

export const MAP_FORMATS: ReadonlyMap<string, OutputFormat> = new Map([
  ["image/jpeg", "jpeg"],
  ["image/png", "png"],
]);

export function mapJob(query: Parameters, version: WmsVersion, pipelines: Pipelines): RenderJob {
  const names = query.required("LAYERS", "layer names, separated by commas").split(",");
  if (names.length > MOST_LAYERS) throw badArgument("LAYERS", names, `at most ${MOST_LAYERS} layers`);
  const catalogs = names.map((name) => {
    const catalog = pipelines.settings.catalogs.find(
      (candidate) => candidate.name === name && candidate.spatialIndex.enabled,
    );
    if (!catalog)
      throw new WmsError("LayerNotDefined", `LAYERS: no layer is named ${quote(name)}; GetCapabilities lists them.`);
    return catalog;
  });
  const style = query
    .text("STYLES")
    ?.split(",")
    .find((name) => name !== "" && name !== "default");
  if (style) throw new WmsError("StyleNotDefined", badArgument("STYLES", style, "an empty value").message);

  const [crsName, otherName] = version === "1.3.0" ? ["CRS", "SRS"] : ["SRS", "CRS"];
  const code = query.text(crsName) ?? query.text(otherName);
  const crs = code && findCrsByCode(code);
  if (!crs)
    throw new WmsError(`Invalid${crsName}`, badArgument(crsName, code, "a known code such as EPSG:3857").message);

  const side = (name: string, key: "width" | "height"): number => {
    const most = Math.min(...catalogs.map(({ sizeConstraint }) => sizeConstraint[key]));
    query.required(name, `a whole number from 1 to ${most}`);
    return query.whole(name, 1, most) as number;
  };
  const [width, height] = [side("WIDTH", "width"), side("HEIGHT", "height")];
  const corners = "four numbers: minx,miny,maxx,maxy";
  const written = query.required("BBOX", corners);
  const [minX, minY, maxX, maxY] = query.numbers("BBOX", 4, corners) as number[];
  const box = checkBox("BBOX", written, reorderAxes({ minX, minY, maxX, maxY }, crs, version), width, height);

  const formatName = query.text("FORMAT");
  const format = MAP_FORMATS.get(formatName?.toLowerCase() ?? "");
  if (!format)
    throw new WmsError(
      "InvalidFormat",
      badArgument("FORMAT", formatName, `one of ${[...MAP_FORMATS.keys()].join(", ")}`).message,
    );

  return {
    view: { kind: "map", layers: names.toReversed().map((catalog) => ({ catalog })), crs: crs.id, box },
    width,
    height,
    output: {
      format,
      quality: Math.max(...catalogs.map(({ jpegQuality }) => jpegQuality)),
      background: query.colour("BGCOLOR") ?? 0xffffff,
      transparent: query.boolean("TRANSPARENT") ?? false,
    },
  };
}
