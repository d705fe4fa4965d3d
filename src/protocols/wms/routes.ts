import { readFile } from "node:fs/promises";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { badArgument, type SkyquiltError } from "../../base/errors.js";
import { mediaTypeOf } from "../../encode/formats.js";
import type { Engine } from "../../engine/engine.js";
import { type RouteRequest, sendDocument } from "../shared/answer.js";
import { sendLegend } from "../shared/legend.js";
import { OwsError } from "../shared/ows-error.js";
import type { Parameters } from "../shared/parameters.js";
import type { Protocol } from "../shared/protocol.js";
import { publicUrl } from "../shared/public-url.js";
import { RequestContext } from "../shared/request-context.js";
import { callerOf, sendBody, sendPicture } from "../shared/send-picture.js";
import { refuse } from "../shared/status.js";
import { capabilities, capabilitiesType } from "./capabilities.js";
import { exceptionReport } from "./exception.js";
import { exceptionPicture } from "./exception-picture.js";
import { featureInfo } from "./feature-info.js";
import { layersIn, mapJob } from "./get-map.js";
import { negotiate, type WmsVersion } from "./version.js";

export interface WmsEndpoint {
  readonly path: string;
  readonly defaultVersion: WmsVersion;
  /** Whether the config's fixed capabilities replace ours. */
  readonly mayBeFixed?: boolean;
  /** The one that its capabilities list. */
  readonly layer?: string;
}

export const EXPRESS_WMS: WmsEndpoint = { path: "/lizardtech/iserv/ows", defaultVersion: "1.1.1", mayBeFixed: true };
const OWN_WMS: WmsEndpoint = { path: "/wms", defaultVersion: "1.3.0" };

export const wms: Protocol = {
  name: "wms",
  paths: /^\/+(wms|layers\/+[^/]+\/+wms|lizardtech\/+iserv\/+ows)\b/,
  register,
};

function register(app: FastifyInstance, engine: Engine): void {
  for (const endpoint of [OWN_WMS, EXPRESS_WMS])
    app.get(endpoint.path, (request, reply) => answerWms(engine, endpoint, request, reply));
  app.get("/layers/:layer/wms", (request: RouteRequest, reply) => {
    const { layer } = request.params;
    return answerWms(engine, { ...OWN_WMS, layer, path: `/layers/${encodeURIComponent(layer)}/wms` }, request, reply);
  });
}

export async function answerWms(
  engine: Engine,
  endpoint: WmsEndpoint,
  request: FastifyRequest,
  reply: FastifyReply,
): Promise<FastifyReply> {
  const { state } = engine;
  const context = new RequestContext(state, reply);
  const { query } = context;
  let version = endpoint.defaultVersion;
  let operation: string | undefined;
  try {
    version = negotiate(query.text("VERSION") ?? query.text("WMTVER"), version);
    // WMS 1.0 called them map, capabilities and feature_info.
    operation = query
      .text("REQUEST")
      ?.toLowerCase()
      .replace(/^get|_/g, "");
    const { strict } = state.settings.http;
    // A bare address is what people open in a browser.
    if (!strict && query.isBare && !endpoint.mayBeFixed && request.headers.accept?.includes("text/html"))
      operation = "capabilities";
    if (strict) checkStrictly(query, operation);
    const service = query.text("SERVICE");
    if (service && service.toUpperCase() !== "WMS") throw badArgument("SERVICE", service, "WMS");
    if (operation === "map") return await sendPicture(engine, reply, mapJob(query, version, context));
    if (operation === "featureinfo") return await featureInfo(engine, reply, version, context);
    if (operation === "legendgraphic")
      return await sendLegend(engine, reply, layersIn(query, "LAYER", context)[0], context);
    if (operation !== "capabilities")
      throw new OwsError(
        "OperationNotSupported",
        badArgument("REQUEST", query.text("REQUEST"), "GetCapabilities, GetMap, GetFeatureInfo or GetLegendGraphic")
          .message,
      );
    const { settings } = state;
    const fixed =
      endpoint.mayBeFixed &&
      settings.http.capabilities &&
      (await readFile(settings.http.capabilities).catch(() => undefined));
    const layers = fixed ? [] : context.advertisedLayers(endpoint.layer);
    await engine.measure(layers, state);
    const body = fixed || capabilities(version, publicUrl(request, settings), endpoint.path, context, layers);
    return sendDocument(reply, { type: capabilitiesType(version, state), body });
  } catch (thrown) {
    const error = refuse(reply, thrown, engine.log);
    const sent = operation === "map" && (await sendAsPicture(engine, reply, context, error).catch(() => undefined));
    return sent ? reply : sendDocument(reply, exceptionReport(version, error));
  }
}

function checkStrictly(query: Parameters, operation: string | undefined): void {
  const needed = operation === "capabilities" ? "SERVICE" : "VERSION";
  if (operation && !query.text(needed))
    throw badArgument(needed, undefined, needed === "SERVICE" ? "WMS" : "1.3.0 or 1.1.1");
  if (operation === "map" && !query.pairs.some(([name]) => name.toUpperCase() === "STYLES"))
    throw badArgument("STYLES", undefined, "a style for each layer, or nothing after its =");
}

/** Returns whether the client asked for that. */
async function sendAsPicture(
  engine: Engine,
  reply: FastifyReply,
  context: RequestContext,
  error: SkyquiltError,
): Promise<boolean> {
  const job = exceptionPicture(context, error);
  if (!job) return false;
  const caller = callerOf(engine, reply);
  const answer = await engine.answers.get(job, { ...caller, skipsCaches: true });
  reply
    .code(200)
    .type(mediaTypeOf(job.output.format, answer.body as Buffer))
    .header("x-content-type-options", "nosniff");
  sendBody(engine, reply, answer, caller.client);
  return true;
}
