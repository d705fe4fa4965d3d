// An ImageServer's items, as features.
import { badArgument, quote, SkyquiltError } from "../../base/errors.js";
import { type Crs, getCrs, WGS84 } from "../../geo/crs.js";
import { projector } from "../../geo/reproject.js";
import type { Ordering } from "../../layers/item-rule.js";
import { browsableChoices } from "../../layers/layers.js";
import type { FoundItem } from "../../pipeline/item-search.js";
import { runTask } from "../shared/answer.js";
import { LARGEST_BODY } from "../shared/body.js";
import type { Parameters } from "../shared/parameters.js";
import type { Call } from "./call.js";
import { crsParameter, geometryParameter, inDegrees, referenceOf } from "./geometry.js";
import { atEsriTime, idsOf } from "./mosaic-rule.js";
import { A_FIELD, FIELDS, fieldNamed, parseWhere } from "./where.js";

export const MOST_RECORDS = 1000;
const MOST_IDS = 100_000;
const RELATIONS = {
  esrispatialrelintersects: 1,
  esrispatialrelenvelopeintersects: 1,
  esrispatialrelindexintersects: 1,
};

export function fieldList(fields: typeof FIELDS = FIELDS): object[] {
  return fields.map(({ name, type }) => ({ name, type, alias: name, length: name === "Name" ? 255 : undefined }));
}

export async function queryItems({ engine, reply, query, context, layer, frame }: Call): Promise<object> {
  const layers = browsableChoices(atEsriTime(layer, query));
  if (layers.length === 0)
    throw new SkyquiltError("forbidden", `The files of ${quote(layer.name)} are not listed: BrowseIndexOnly is on.`);
  query.choice("spatialRel", RELATIONS);
  const geometry = geometryParameter(query, "geometry", crsParameter(query, "inSR") ?? frame.crs);
  const ids = query.text("objectIds", LARGEST_BODY)?.split(",");
  const [wantsIds, wantsCount] = [query.boolean("returnIdsOnly"), query.boolean("returnCountOnly")];
  const offset = query.integer("resultOffset", 0, 2 ** 31) ?? 0;
  const limit = wantsCount
    ? 0
    : Math.min(wantsIds ? MOST_IDS : MOST_RECORDS, query.integer("resultRecordCount", 1, 2 ** 31) ?? Infinity);
  const fields = fieldsIn(query);
  const rule = {
    ids: ids && idsOf("objectIds", ids),
    where: parseWhere(query.text("where") ?? ""),
    order: orderIn(query),
  };
  const search = {
    layers,
    rule,
    offset,
    limit,
    shape: geometry && inDegrees(geometry),
    counts: wantsCount,
    isBrief: wantsIds,
  };
  const { items, count } = await runTask(engine, reply, "searchItems", search, { state: context.state });
  if (wantsCount) return { count };
  const exceededTransferLimit = count > offset + items.length;
  if (wantsIds) return { objectIdFieldName: "OBJECTID", objectIds: items.map(({ id }) => id), exceededTransferLimit };
  const hasGeometry = query.boolean("returnGeometry") ?? true;
  if (query.text("f")?.toLowerCase() !== "geojson")
    return {
      ...featureSet(items, crsParameter(query, "outSR") ?? frame.crs, hasGeometry, fields),
      exceededTransferLimit,
    };
  const features = items.map((item) => ({
    ...{ type: "Feature", id: item.id, properties: attributesOf(item, fields) },
    geometry: hasGeometry ? { type: "Polygon", coordinates: [item.ring] } : null,
  }));
  return { type: "FeatureCollection", features, exceededTransferLimit };
}

export function featureSet(
  items: readonly FoundItem[],
  crs: Crs,
  hasGeometry: boolean,
  fields: typeof FIELDS = FIELDS,
): object {
  const [project, spatialReference] = [projector(getCrs(WGS84), crs), referenceOf(crs)];
  const features = items.map((item) => {
    const clockwise = item.ring
      .map((point) => project(...point))
      .filter(Boolean)
      .reverse();
    return {
      attributes: attributesOf(item, fields),
      geometry: hasGeometry ? { rings: [clockwise], spatialReference } : undefined,
    };
  });
  return {
    objectIdFieldName: "OBJECTID",
    geometryType: "esriGeometryPolygon",
    spatialReference,
    fields: fieldList(fields),
    features,
  };
}

function attributesOf(item: FoundItem, fields: typeof FIELDS): object {
  return Object.fromEntries(fields.map(({ name, own }) => [name, own ? item[own] : 1]));
}

function fieldsIn(query: Parameters): typeof FIELDS {
  const names = query
    .text("outFields")
    ?.split(",")
    .filter((name) => !/^\s*shape\s*$/i.test(name)) ?? ["*"];
  if (names.some((name) => name.trim() === "*")) return FIELDS;
  if (!names.every(fieldNamed)) throw badArgument("outFields", names, `*, or each ${A_FIELD}`);
  return FIELDS.filter((field, i) => i === 0 || names.some((name) => fieldNamed(name) === field));
}

function orderIn(query: Parameters): Ordering[] | undefined {
  return query.parsed("orderByFields", `each ${A_FIELD}, and then perhaps ASC or DESC`, (text) => {
    const found = text.split(",").map((part) => /^\s*(\w+)(?:\s+(asc|desc))?\s*$/i.exec(part) ?? []);
    if (found.length > FIELDS.length || !found.every(([, name = ""]) => fieldNamed(name))) return undefined;
    const order = found.map(([, name, way]) => ({
      field: fieldNamed(name)?.own,
      isDescending: /desc/i.test(way ?? ""),
    }));
    return order.filter(({ field }) => field);
  });
}
