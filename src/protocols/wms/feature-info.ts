import { badArgument, quote } from "../../base/errors.js";
import { tag } from "../../base/xml-writer.js";
import { apply, northUp } from "../../geo/affine.js";
import { getCrs } from "../../geo/crs.js";
import type { PointQuery, Sample } from "../../pipeline/identify.js";
import { type Document, JSON_TYPE, TEXT_TYPE } from "../shared/answer.js";
import { OwsError } from "../shared/ows-error.js";
import type { Parameters } from "../shared/parameters.js";
import type { RequestContext } from "../shared/request-context.js";
import { drawnLayers, layersIn, mapView, side } from "./get-map.js";
import type { WmsVersion } from "./version.js";

const MOST_FEATURES = 50;
/** No picture is drawn, so the map may be as large as any screen. */
const LONGEST_SIDE = 2 ** 20;

/** A sample, under the name that the client gave: a group does not give away its hidden members. */
export interface Feature extends Omit<Sample, "catalog"> {
  readonly layer: string;
}

type Writer = (features: readonly Feature[], at: PointQuery) => Document;

export const INFO_FORMATS: ReadonlyMap<string, Writer> = new Map([
  ["text/plain", asText],
  ["text/html", asHtml],
  ["application/json", asGeoJson],
  ["application/geo+json", (features, at) => ({ ...asGeoJson(features, at), type: "application/geo+json" })],
]);

export async function featureInfo(
  query: Parameters,
  version: WmsVersion,
  context: RequestContext,
  run: (at: PointQuery) => Promise<Sample[]>,
): Promise<Document> {
  const drawn = drawnLayers(query, context);
  const queried = layersIn(query, "QUERY_LAYERS", context).map(({ name }) => {
    const layer = drawn.find((one) => one.name === name);
    if (!layer) throw new OwsError("LayerNotDefined", `QUERY_LAYERS: ${quote(name)} is not among LAYERS.`);
    return layer;
  });
  const [width, height] = [side(query, "WIDTH", LONGEST_SIDE), side(query, "HEIGHT", LONGEST_SIDE)];
  const { crs, box } = mapView(query, version, drawn, width, height);

  // An unescaped plus arrives as a space.
  const formatName = query.text("INFO_FORMAT") ?? "text/plain";
  const write = INFO_FORMATS.get(formatName.split(";")[0].trim().toLowerCase().replace(" ", "+"));
  if (!write)
    throw new OwsError(
      "InvalidFormat",
      badArgument("INFO_FORMAT", formatName, `one of ${[...INFO_FORMATS.keys()].join(", ")}`).message,
    );

  const [across, down] =
    version === "1.3.0"
      ? [
          ["I", "X"],
          ["J", "Y"],
        ]
      : [
          ["X", "I"],
          ["Y", "J"],
        ];
  const point = apply(northUp(box, width, height), pixel(query, across, width) + 0.5, pixel(query, down, height) + 0.5);
  // The standard has any value that is not a positive integer mean 1.
  const count = Math.min(MOST_FEATURES, Math.max(1, Math.floor(Number(query.text("FEATURE_COUNT"))) || 1));
  const at: PointQuery = { layers: [], crs, point, count };
  const features: Feature[] = [];
  for (const { name, choices } of new Set(queried))
    for (const { path, date, column, row, values, meaning } of await run({ ...at, layers: choices }))
      features.push({ layer: name, path, date, column, row, values, meaning });
  return write(features, at);
}

function pixel(query: Parameters, [name, otherName]: string[], size: number): number {
  const written = query.text(name) ?? query.text(otherName);
  if (written && /^\d+(\.\d*)?$/.test(written) && Number(written) < size) return Math.floor(Number(written));
  throw new OwsError("InvalidPoint", badArgument(name, written, `an integer from 0 to ${size - 1}`).message);
}

function fieldsOf({ layer, path, date, column, row, values, meaning }: Feature): [string, string | number][] {
  const bands = values.map((value, band): [string, string | number] => [`band_${band + 1}`, value]);
  const dated: [string, string][] = date ? [["date", date]] : [];
  return [
    ["layer", layer],
    ["file", path],
    ...dated,
    ["column", column],
    ["row", row],
    ...bands,
    ...Object.entries(meaning),
  ];
}

function asText(features: readonly Feature[]): Document {
  const blocks = features.map((feature) =>
    fieldsOf(feature)
      .map(([name, value]) => `${name} = ${value}\n`)
      .join(""),
  );
  return { type: TEXT_TYPE, body: blocks.join("\n") || "There is no imagery here.\n" };
}

function asHtml(features: readonly Feature[]): Document {
  const tables = features.map((feature) =>
    tag(
      "table",
      {},
      fieldsOf(feature).map(([name, value]) => tag("tr", {}, tag("th", { align: "left" }, name), tag("td", {}, value))),
    ),
  );
  const content = tables.map(({ text }) => text).join("\n") || "There is no imagery here.";
  return {
    type: "text/html; charset=UTF-8",
    body: `<!DOCTYPE html>\n<html lang="en"><head><title>Imagery at this point</title></head><body>${content}</body></html>\n`,
  };
}

function asGeoJson(features: readonly Feature[], { crs, point }: PointQuery): Document {
  const coordinates = getCrs(crs).toWgs84(...point);
  const collection = {
    type: "FeatureCollection",
    features: features.map((feature) => ({
      type: "Feature",
      geometry: coordinates ? { type: "Point", coordinates } : null,
      properties: { ...Object.fromEntries(fieldsOf(feature)), values: feature.values },
    })),
  };
  return { type: JSON_TYPE, body: JSON.stringify(collection) };
}
