import { readFile } from "node:fs/promises";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { badArgument, type SkyquiltError } from "../../base/errors.js";
import { mediaTypeOf } from "../../render/encode/formats.js";
import type { Engine } from "../../render/engine.js";
import { type Document, runTask, sendDocument } from "../answer.js";
import { sendLegend } from "../legend.js";
import type { Parameters } from "../parameters.js";
import { publicUrl } from "../public-url.js";
import { sendPicture } from "../send-picture.js";
import { refuse } from "../status.js";
import { Visit } from "../visit.js";
import { capabilities, capabilitiesType } from "./capabilities.js";
import { exceptionReport, WmsError } from "./exception.js";
import { exceptionPicture } from "./exception-picture.js";
import { featureInfo } from "./feature-info.js";
import { layersIn, mapJob } from "./get-map.js";
import { negotiate, type WmsVersion } from "./version.js";

export interface WmsEndpoint {
  readonly path: string;
  readonly defaultVersion: WmsVersion;
  /** Whether the config's fixed capabilities replace ours. */
  readonly mayBeFixed?: boolean;
}

export const EXPRESS_WMS: WmsEndpoint = { path: "/lizardtech/iserv/ows", defaultVersion: "1.1.1", mayBeFixed: true };
const OWN_WMS: WmsEndpoint = { path: "/wms", defaultVersion: "1.3.0" };

export function wmsRoutes(app: FastifyInstance, engine: Engine): void {
  for (const endpoint of [OWN_WMS, EXPRESS_WMS])
    app.get(endpoint.path, (request, reply) => answerWms(engine, endpoint, request, reply));
}

export async function answerWms(
  engine: Engine,
  endpoint: WmsEndpoint,
  request: FastifyRequest,
  reply: FastifyReply,
): Promise<FastifyReply> {
  const { pipelines } = engine;
  const visit = new Visit(pipelines, reply);
  const { query } = visit;
  let version = endpoint.defaultVersion;
  let operation: string | undefined;
  try {
    version = negotiate(query.text("VERSION") ?? query.text("WMTVER"), version);
    // WMS 1.0 called them map, capabilities and feature_info.
    operation = query
      .text("REQUEST")
      ?.toLowerCase()
      .replace(/^get|_/g, "");
    const service = query.text("SERVICE");
    if (service && service.toUpperCase() !== "WMS") throw badArgument("SERVICE", service, "WMS");
    if (operation === "map") return await sendPicture(engine, reply, mapJob(query, version, visit));
    if (operation === "featureinfo")
      return sendDocument(
        reply,
        await featureInfo(query, version, visit, (probe) => runTask(engine, reply, "probe", probe)),
      );
    if (operation === "legendgraphic")
      return await sendLegend(engine, reply, layersIn(query, "LAYER", visit)[0], query.text("STYLE"));
    if (operation !== "capabilities")
      throw new WmsError(
        "OperationNotSupported",
        badArgument("REQUEST", query.text("REQUEST"), "GetCapabilities, GetMap, GetFeatureInfo or GetLegendGraphic")
          .message,
      );
    const { settings } = pipelines;
    const fixed =
      endpoint.mayBeFixed &&
      settings.http.capabilities &&
      (await readFile(settings.http.capabilities).catch(() => undefined));
    const body = fixed || capabilities(version, publicUrl(request, settings), endpoint.path, visit);
    return sendDocument(reply, { type: capabilitiesType(version, pipelines), body });
  } catch (thrown) {
    const error = refuse(reply, thrown, engine.log);
    const picture = operation === "map" && (await drawnError(engine, reply, query, error).catch(() => undefined));
    return picture ? sendDocument(reply.code(200), picture) : sendDocument(reply, exceptionReport(version, error));
  }
}

async function drawnError(
  engine: Engine,
  reply: FastifyReply,
  query: Parameters,
  error: SkyquiltError,
): Promise<Document | undefined> {
  const job = exceptionPicture(query, error, engine.pipelines);
  if (!job) return undefined;
  const bytes = await runTask(engine, reply, "render", job, job.width * job.height);
  return {
    type: mediaTypeOf(job.output.format, bytes),
    body: Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length),
  };
}
