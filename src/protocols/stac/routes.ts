import type { FastifyInstance } from "fastify";
import { quote, SkyquiltError } from "../../base/errors.js";
import type { Engine } from "../../engine/engine.js";
import { type LayerMetadata, serviceTitle } from "../../layers/layer-metadata.js";
import { browsableCatalogs, type Layer } from "../../layers/layers.js";
import { refusingInText } from "../shared/answer.js";
import { withBodies } from "../shared/body.js";
import {
  type ApiCall,
  type ApiHandler,
  apiRoute,
  collectionOf,
  GEOJSON_MEDIA,
  linkTo,
  listedCollections,
  namedCollection,
  OPENAPI_MEDIA,
} from "../shared/json-api.js";
import type { Protocol } from "../shared/protocol.js";
import { RequestContext } from "../shared/request-context.js";
import { downloadRefusal, mayDownload, sendFile } from "../shared/send-file.js";
import { STAC_VERSION } from "./item.js";
import { oneItem, search } from "./search.js";

const CONFORMANCE = [
  ...["core", "collections", "item-search", "ogcapi-features"].map((name) => `https://api.stacspec.org/v1.0.0/${name}`),
  ...["core", "geojson"].map((name) => `http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/${name}`),
];

export const stac: Protocol = { name: "stac", paths: /^\/+(stac|layers\/+[^/]+\/+files)\b/, register };

const pathOf = ({ name }: Layer): string => `/stac/collections/${encodeURIComponent(name)}`;
const layerIn = ({ context, request }: ApiCall): Layer => context.requireMapLayer(request.params.layer);

function register(app: FastifyInstance, engine: Engine): void {
  const route = (path: string, handle: ApiHandler, type?: string): void =>
    apiRoute(app, engine, `/stac${path}`, handle, type);
  route("", landingPage);
  route("/conformance", () => ({ conformsTo: CONFORMANCE }));
  route("/collections", async (call) => ({
    collections: (await listedCollections(call)).map((one) => collection(call, one)),
    links: [linkTo(call, "self", "/stac/collections"), linkTo(call, "root", "/stac")],
  }));
  route("/collections/:layer", async (call) => collection(call, await namedCollection(call)));
  route(
    "/collections/:layer/items",
    (call) => search(call, `${pathOf(layerIn(call))}/items`, layerIn(call)),
    GEOJSON_MEDIA,
  );
  route("/collections/:layer/items/:item", (call) => oneItem(call, layerIn(call)), GEOJSON_MEDIA);
  const searchAll: ApiHandler = (call) => search(call, "/stac/search");
  route("/search", searchAll, GEOJSON_MEDIA);
  withBodies(app, (scope) => apiRoute(scope, engine, "/stac/search", searchAll, GEOJSON_MEDIA, "POST"));

  app.get(
    "/layers/:layer/files/*",
    refusingInText(engine, ({ params }, reply) => {
      const { state } = engine;
      const layer = new RequestContext(state, reply).requireMapLayer(params.layer);
      const open = browsableCatalogs(layer).filter((catalog) => mayDownload(layer, catalog));
      if (open.length === 0) throw downloadRefusal(layer);
      for (const catalog of open) {
        const item = state.catalog(catalog).files.items.find(params["*"]);
        if (item) return sendFile(reply, layer, { catalog, item }, state);
      }
      throw new SkyquiltError("not-found", `${quote(layer.name)} has no file ${quote(params["*"])}.`);
    }),
  );
}

async function landingPage(call: ApiCall): Promise<object> {
  const { state } = call.context;
  const title = serviceTitle(state);
  const links = [
    ...["self", "root"].map((rel) => linkTo(call, rel, "/stac")),
    linkTo(call, "data", "/stac/collections"),
    linkTo(call, "conformance", "/stac/conformance"),
    linkTo(call, "service-desc", "/ogcapi/api", OPENAPI_MEDIA),
    ...["GET", "POST"].map((method) => ({ ...linkTo(call, "search", "/stac/search", GEOJSON_MEDIA), method })),
    ...(await listedCollections(call)).map(({ layer }) => ({
      ...linkTo(call, "child", pathOf(layer)),
      title: layer.title,
    })),
  ];
  const description = state.settings.globals.service.abstract || title;
  return {
    type: "Catalog",
    stac_version: STAC_VERSION,
    id: "skyquilt",
    title,
    description,
    conformsTo: CONFORMANCE,
    links,
  };
}

function collection(call: ApiCall, metadata: LayerMetadata): object {
  const { layer } = metadata;
  const { extent, ...named } = collectionOf(metadata);
  return {
    ...{
      type: "Collection",
      stac_version: STAC_VERSION,
      ...named,
      license: "proprietary",
      keywords: layer.settings.wmsLayer.keywordList.keywords,
    },
    extent: { ...extent, temporal: extent.temporal ?? { interval: [[null, null]] } },
    links: [
      linkTo(call, "self", pathOf(layer)),
      ...["root", "parent"].map((rel) => linkTo(call, rel, "/stac")),
      linkTo(call, "items", `${pathOf(layer)}/items`, GEOJSON_MEDIA),
      linkTo(call, "tilejson", `/tiles/${encodeURIComponent(layer.name)}.json`),
    ],
  };
}
