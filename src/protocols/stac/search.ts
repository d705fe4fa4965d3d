import { badArgument, quote, SkyquiltError } from "../../base/errors.js";
import { parseGeoJson, shapeOf } from "../../config/geojson.js";
import { pointsOfShape, type Shape, shapeOfBox } from "../../geo/shapes.js";
import { browsableChoices, isScanned, type Layer } from "../../layers/layers.js";
import { runTask } from "../shared/answer.js";
import { asArgument, jsonIn, LARGEST_BODY } from "../shared/body.js";
import { type ApiCall, GEOJSON_MEDIA, type Link, linkTo, parseDatetime } from "../shared/json-api.js";
import { Parameters } from "../shared/parameters.js";
import { pathOf, stacItem } from "./item.js";

const [USUAL_LIMIT, MOST_ITEMS] = [10, 1000];
const MOST_POINTS = 10_000;
/** Counting reads every item that might match. */
const MOST_COUNTED = 20_000;
const LONGEST_LINK = 4000;
const FILTERS = ["collections", "ids", "bbox", "intersects", "datetime", "limit"];
/** Passing over one of these would give items that were not asked for. */
const NOT_PROVIDED = ["query", "filter", "sortby"];

/** `path` is the route's own. Without `only`, it searches the collections that are named, or else every catalog. */
export async function search(call: ApiCall, path: string, only?: Layer): Promise<object> {
  const { engine, request, reply, context } = call;
  const { state } = context;
  const query = request.method === "POST" ? jsonIn(request, parametersOf) : context.query;
  const extension = NOT_PROVIDED.find((name) => query.text(name, LARGEST_BODY));
  if (extension)
    throw badArgument(extension, query.text(extension, LARGEST_BODY), `none; a search takes ${FILTERS.join(", ")}`);
  const listed = (name: string): string[] | undefined => query.text(name, LARGEST_BODY)?.split(",");
  const named = listed("collections")?.flatMap((name) => context.findMapLayer(name.trim()) ?? []);
  const layers = only
    ? [only]
    : named
      ? [...new Set(named)]
      : context.listedLayers().filter((layer) => !("members" in layer.settings) && isScanned(layer, state));
  const datetime = query.text("datetime");
  const ids = listed("ids");
  if (ids && ids.length > MOST_ITEMS) throw badArgument("ids", ids.length, `at most ${MOST_ITEMS}`);
  const filters = {
    shape: shapeIn(query),
    span: datetime ? parseDatetime(datetime) : undefined,
    paths: ids?.map(pathOf),
  };
  const limit = Math.min(MOST_ITEMS, query.integer("limit", 1, 2 ** 53) ?? USUAL_LIMIT);
  const offset = query.integer("offset", 0, 2 ** 31) ?? 0;
  const counts =
    layers.flatMap(browsableChoices).reduce((sum, { catalog }) => sum + state.catalog(catalog).items.length, 0) <=
    MOST_COUNTED;

  const features: object[] = [];
  let matched = 0;
  for (const layer of layers) {
    if (!counts && matched > offset + limit) break;
    const page = { offset: Math.max(0, offset - matched), limit: limit - features.length, counts };
    const { items, count } = await runTask(
      engine,
      reply,
      "searchItems",
      { ...filters, ...page, layers: browsableChoices(layer) },
      { state },
    );
    features.push(...items.map((item) => stacItem(call, layer, item)));
    matched += count;
  }
  const linkAt = (rel: string, from: number): Link => {
    const pairs = [
      ...FILTERS.flatMap((name) =>
        query.text(name, LARGEST_BODY) ? [[name, query.text(name, LARGEST_BODY) as string]] : [],
      ),
      ["offset", `${from}`],
    ];
    const search = `${new URLSearchParams(pairs as [string, string][])}`;
    if (search.length <= LONGEST_LINK || only) return linkTo(call, rel, path, GEOJSON_MEDIA, search);
    return { ...linkTo(call, rel, path, GEOJSON_MEDIA), method: "POST", body: Object.fromEntries(pairs) };
  };
  const links = [
    linkAt("self", offset),
    linkTo(call, "root", "/stac"),
    ...(matched > offset + limit ? [linkAt("next", offset + limit)] : []),
  ];
  return {
    type: "FeatureCollection",
    features,
    links,
    numberReturned: features.length,
    numberMatched: counts ? matched : undefined,
  };
}

export async function oneItem(call: ApiCall, layer: Layer): Promise<object> {
  const {
    engine,
    request: { params },
    reply,
    context: { state },
  } = call;
  const asked = { layers: browsableChoices(layer), paths: [pathOf(params.item)], limit: 1 };
  const {
    items: [item],
  } = await runTask(engine, reply, "searchItems", asked, { state });
  if (!item) throw new SkyquiltError("not-found", `${quote(layer.name)} lists no item ${quote(params.item)}.`);
  return stacItem(call, layer, item);
}

/** As a GET would have them. */
function parametersOf(body: unknown): Parameters {
  if (typeof body !== "object" || body === null || Array.isArray(body))
    throw badArgument("The body", body, "a JSON object");
  const textOf = (value: unknown): string =>
    value instanceof Object && !Array.isArray(value) ? JSON.stringify(value).replace(/^\{\}$/, "") : `${value ?? ""}`;
  return new Parameters(Object.entries(body).map(([name, value]) => [name, textOf(value)]));
}

function shapeIn(query: Parameters): Shape | undefined {
  const [written, geometry] = [query.text("bbox"), query.text("intersects", LARGEST_BODY)];
  if (written && geometry)
    throw new SkyquiltError("bad-argument", "There is both a bbox and intersects; expected one of them.");
  if (geometry) {
    const shape = asArgument("intersects", () => shapeOf(parseGeoJson(Buffer.from(geometry))));
    const { length } = pointsOfShape(shape);
    if (length > MOST_POINTS) throw badArgument("The number of points in intersects", length, `at most ${MOST_POINTS}`);
    return shape;
  }
  const count = written?.split(",").length === 6 ? 6 : 4;
  const expected = "west, south, east and north, in degrees";
  const edges = query.numbers("bbox", count, expected);
  if (!edges) return undefined;
  const box = { minX: edges[0], minY: edges[1], maxX: edges[count / 2], maxY: edges[count / 2 + 1] };
  if (box.minY > box.maxY || Math.max(Math.abs(box.minX) / 4, Math.abs(box.maxX) / 4, -box.minY, box.maxY) > 90)
    throw badArgument("bbox", written, expected);
  return shapeOfBox(box);
}
