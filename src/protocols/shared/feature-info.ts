// What lies at a point, as GetFeatureInfo gives it in WMS and WMTS.
import type { FastifyReply } from "fastify";
import { tag, xmlDocument } from "../../base/xml-writer.js";
import type { Engine } from "../../engine/engine.js";
import { getCrs } from "../../geo/crs.js";
import type { Layer } from "../../layers/layers.js";
import type { PointQuery, Sample } from "../../pipeline/identify.js";
import { type Document, JSON_TYPE, runTask, TEXT_TYPE } from "./answer.js";
import { badParameter } from "./ows-error.js";
import type { Parameters } from "./parameters.js";

const MOST_FEATURES = 50;
const GML_TYPE = "application/vnd.ogc.gml";

/** A sample, under the name that the client gave: a group does not give away its hidden members. */
export interface Feature extends Omit<Sample, "catalog"> {
  readonly layer: string;
}

type Writer = (features: readonly Feature[], at: PointQuery) => Document;

export const INFO_FORMATS: ReadonlyMap<string, Writer> = new Map([
  ["text/plain", asText],
  ["text/html", asHtml],
  [GML_TYPE, asGml],
  ["application/json", asGeoJson],
  ["application/geo+json", (features, at) => ({ ...asGeoJson(features, at), type: "application/geo+json" })],
]);

/** `formatParameter` is the protocol's name for it. */
export async function sendFeatureInfo(
  engine: Engine,
  reply: FastifyReply,
  layers: readonly Layer[],
  place: Pick<PointQuery, "crs" | "point">,
  query: Parameters,
  formatParameter: string,
): Promise<FastifyReply> {
  const formatName = query.text(formatParameter) ?? "text/plain";
  // An unescaped plus arrives as a space.
  const write = INFO_FORMATS.get(formatName.split(";")[0].trim().toLowerCase().replace(" ", "+"));
  if (!write) {
    const code = formatParameter === "INFO_FORMAT" ? "InvalidFormat" : undefined;
    throw badParameter(formatParameter, formatName, `one of ${[...INFO_FORMATS.keys()].join(", ")}`, code);
  }
  // The standard has any value that is not a positive integer mean 1.
  const count = Math.min(MOST_FEATURES, Math.max(1, Math.floor(Number(query.text("FEATURE_COUNT"))) || 1));
  const at: PointQuery = { ...place, layers: [], count };
  const features: Feature[] = [];
  for (const { name, choices } of new Set(layers))
    for (const { catalog, ...sample } of await runTask(engine, reply, "identify", { ...at, layers: choices }))
      features.push({ layer: name, ...sample });
  const { type, body } = write(features, at);
  // QGIS 3.22 finds the header only in this letter case.
  reply.raw.setHeader("Content-Type", type);
  if (!reply.hasHeader("cache-control")) reply.header("cache-control", "no-cache");
  return reply.header("x-content-type-options", "nosniff").send(Buffer.from(body as string));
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
    // Without it, QGIS takes the point to be in the map's CRS.
    crs: { type: "name", properties: { name: "urn:ogc:def:crs:OGC:1.3:CRS84" } },
    features: features.map((feature) => ({
      type: "Feature",
      geometry: coordinates ? { type: "Point", coordinates } : null,
      properties: { ...Object.fromEntries(fieldsOf(feature)), values: feature.values },
    })),
  };
  return { type: JSON_TYPE, body: JSON.stringify(collection) };
}

/** In MapServer's layout, which GDAL and QGIS know. */
function asGml(features: readonly Feature[], { crs, point }: PointQuery): Document {
  const box = tag("gml:Box", { srsName: crs }, tag("gml:coordinates", {}, `${point} ${point}`));
  const layers = Array.from(new Set(features.map(({ layer }) => layer)), (layer) => {
    const name = layer.replace(/[^\w.-]/g, "_").replace(/^[^a-z_]/i, "_$&");
    const own = features
      .filter((feature) => feature.layer === layer)
      .map((feature) =>
        tag(
          `${name}_feature`,
          {},
          tag("gml:boundedBy", {}, box),
          fieldsOf(feature).map(([field, value]) => tag(field, {}, value)),
        ),
      );
    return tag(`${name}_layer`, {}, tag("gml:name", {}, layer), own);
  });
  return {
    type: `${GML_TYPE}; charset=UTF-8`,
    body: xmlDocument(tag("msGMLOutput", { "xmlns:gml": "http://www.opengis.net/gml" }, layers)),
  };
}
