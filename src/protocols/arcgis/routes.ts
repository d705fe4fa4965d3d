import type { FastifyInstance, FastifyReply } from "fastify";
import { badArgument, quote, SkyquiltError } from "../../base/errors.js";
import { decodeText } from "../../base/text.js";
import type { Engine } from "../../engine/engine.js";
import { getCrs, WEB_MERCATOR } from "../../geo/crs.js";
import { allowsRawValues } from "../../layers/access.js";
import { listedMetadata } from "../../layers/layer-metadata.js";
import { JSON_TYPE, type RouteRequest, retryingOnChange, sendDocument } from "../shared/answer.js";
import { withBodies } from "../shared/body.js";
import { frameAt, nativeFrame, requireMetadata } from "../shared/layer-grid.js";
import { Parameters } from "../shared/parameters.js";
import type { Protocol } from "../shared/protocol.js";
import { KeyNeeded, type RequestContext, WrongKey } from "../shared/request-context.js";
import { refuse } from "../shared/status.js";
import { type Call, CURRENT_VERSION, type Operation, type ServiceType } from "./call.js";
import { imageServer, keyProperties, mapLayer, mapServer } from "./documents.js";
import { exportImage } from "./export.js";
import { legend } from "./legend.js";
import { queryItems } from "./query.js";
import { hasHeights, tile } from "./tiles.js";
import { getSamples, identify } from "./values.js";

const TERRAIN = "-terrain";
const [WRONG_TOKEN, NO_TOKEN] = [498, 499];

const BOTH = { "/export": exportImage, "/tile/:level/:row/:column": tile, "/identify": identify, "/legend": legend };
const OPERATIONS: Readonly<Record<ServiceType, Readonly<Record<string, Operation>>>> = {
  ImageServer: {
    "": imageServer,
    "/exportImage": exportImage,
    "/query": queryItems,
    "/getSamples": getSamples,
    "/keyProperties": keyProperties,
    ...BOTH,
  },
  MapServer: {
    "": mapServer,
    "/0": mapLayer,
    "/layers": (call) => ({ layers: [mapLayer(call)], tables: [] }),
    ...BOTH,
  },
};

type Answerer = (
  context: RequestContext,
  request: RouteRequest,
  reply: FastifyReply,
) => Promise<object | undefined> | object;

export const arcgis: Protocol = { name: "arcgis", paths: /^\/+arcgis\b/, register };

function register(outer: FastifyInstance, engine: Engine): void {
  withBodies(outer, (app) => {
    const { routerOptions, ignoreTrailingSlash } = app.initialConfig;
    const endings = routerOptions?.ignoreTrailingSlash || ignoreTrailingSlash ? [""] : ["", "/"];
    const route = (path: string, answer: Answerer): void => {
      const handler = (request: RouteRequest, reply: FastifyReply): Promise<FastifyReply> =>
        respond(engine, request, reply, answer);
      for (const ending of endings)
        app.route({ method: ["GET", "POST"], url: `/arcgis/rest${path}${ending}`, handler });
    };
    route("/info", () => ({ currentVersion: CURRENT_VERSION, authInfo: { isTokenBasedSecurity: false } }));
    for (const path of ["", "/services"]) route(path, (context) => directory(engine, context));
    for (const type of ["ImageServer", "MapServer"] as const)
      for (const [path, operation] of Object.entries(OPERATIONS[type]))
        route(`/services/:layer/${type}${path}`, async (context, { params }, reply) =>
          operation(await callOf({ engine, reply, context, params, type })),
        );
  });
}

async function directory(engine: Engine, context: RequestContext): Promise<object> {
  const { state } = context;
  await engine.measure(context.listedLayers(), state);
  const services = listedMetadata(context.listedLayers(), state).flatMap(({ layer, extent }) => [
    { name: layer.name, type: "ImageServer" },
    ...(extent.tiled ? [{ name: layer.name, type: "MapServer" }] : []),
    ...(extent.tiled && hasHeights(layer, state) && allowsRawValues(layer)
      ? [{ name: layer.name + TERRAIN, type: "ImageServer" }]
      : []),
  ]);
  return { currentVersion: CURRENT_VERSION, folders: [], services };
}

async function callOf(given: Pick<Call, "engine" | "reply" | "context" | "params" | "type">): Promise<Call> {
  const { engine, context, params, type } = given;
  const isTerrain = type === "ImageServer" && params.layer.endsWith(TERRAIN) && !context.findMapLayer(params.layer);
  const layer = context.requireMapLayer(isTerrain ? params.layer.slice(0, -TERRAIN.length) : params.layer);
  const metadata = await requireMetadata(engine, layer, context.state);
  const box = metadata.extent.boxes.get(WEB_MERCATOR);
  if (type === "MapServer" && !box)
    throw new SkyquiltError("not-found", `${quote(layer.name)} lies beyond Web Mercator; use its ImageServer.`);
  const frame =
    box && (type === "MapServer" || isTerrain) ? frameAt(metadata, getCrs(WEB_MERCATOR), box) : nativeFrame(metadata);
  return { ...given, query: context.query, layer, metadata, frame, isTerrain };
}

async function respond(
  engine: Engine,
  request: RouteRequest,
  reply: FastifyReply,
  answer: Answerer,
): Promise<FastifyReply> {
  const posted = request.body instanceof Uint8Array ? new URLSearchParams(decodeText(request.body)) : [];
  const pairs = [...Parameters.of(request.url).pairs, ...posted];
  const query = new Parameters(pairs.map(([name, value]) => [/^token$/i.test(name) ? "key" : name, value]));
  let callback: string | undefined;
  let isIndented = false;
  const send = (value: object): FastifyReply => {
    const json = JSON.stringify(value, undefined, isIndented ? 2 : 0);
    return sendDocument(
      reply,
      callback
        ? { type: "text/javascript; charset=utf-8", body: `/**/${callback}(${json});` }
        : { type: JSON_TYPE, body: json },
    );
  };
  try {
    isIndented = query.text("f")?.toLowerCase() === "pjson";
    callback = callbackIn(query, request);
    const found = await retryingOnChange(engine, reply, async (context) => answer(context, request, reply), query);
    return found ? send(found) : reply;
  } catch (thrown) {
    const error = refuse(reply, thrown, engine.log);
    const code = error instanceof KeyNeeded ? NO_TOKEN : error instanceof WrongKey ? WRONG_TOKEN : reply.statusCode;
    // Clients show a message only under 200, as Esri sends it. No cache may take an error for a tile.
    const asksForPassword = error instanceof KeyNeeded && /[?&]login=/i.test(request.url);
    if (!request.params.level && !asksForPassword && ![403, 429, 503].includes(code))
      reply.code(200).removeHeader("www-authenticate");
    return send({ error: { code, message: error.message, details: [] } });
  }
}

function callbackIn(query: Parameters, { headers }: RouteRequest): string | undefined {
  const callback = query.parsed("callback", "a name of letters, digits, _, $ and .", (name) =>
    /^[\w$.]{1,200}$/.test(name) ? name : undefined,
  );
  // A browser sends a password by itself, for any site's script.
  if (callback && /^basic /i.test(headers.authorization?.trim() ?? ""))
    throw badArgument("callback", callback, "none under Basic authentication; use a token");
  return callback;
}
