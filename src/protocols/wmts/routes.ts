import type { FastifyInstance, FastifyReply } from "fastify";
import { OUTPUT_FORMATS } from "../../encode/formats.js";
import type { Engine } from "../../engine/engine.js";
import { apply, northUp } from "../../geo/affine.js";
import type { MapView } from "../../pipeline/job.js";
import { type RouteRequest, sendDocument, XML_TYPE } from "../shared/answer.js";
import { sendFeatureInfo } from "../shared/feature-info.js";
import { badParameter, owsExceptionReport } from "../shared/ows-error.js";
import { formatOfMediaType, TILE_EXTENSIONS } from "../shared/picture-formats.js";
import type { Protocol } from "../shared/protocol.js";
import { publicUrl } from "../shared/public-url.js";
import { RequestContext } from "../shared/request-context.js";
import { sendTile } from "../shared/send-picture.js";
import { refuse } from "../shared/status.js";
import { capabilities } from "./capabilities.js";
import { index, wmtsJob } from "./get-tile.js";

type Handler = (request: RouteRequest, reply: FastifyReply) => Promise<FastifyReply> | FastifyReply;

export const wmts: Protocol = { name: "wmts", paths: /^\/+(layers\/+[^/]+\/+)?wmts\b/, register };

function register(app: FastifyInstance, engine: Engine): void {
  const route = (path: string, handle: Handler): void => {
    app.get(path, async (request: RouteRequest, reply) => {
      try {
        return await handle(request, reply);
      } catch (error) {
        return sendDocument(reply, { type: XML_TYPE, body: owsExceptionReport(refuse(reply, error, engine.log)) });
      }
    });
  };
  route("/wmts/1.0.0/WMTSCapabilities.xml", (request, reply) => {
    if (isUnacceptable(request, engine, "application/xml")) return reply.code(406).send();
    return sendCapabilities(engine, request, reply);
  });
  route("/wmts/1.0.0/:layer/:style/:set/:matrix/:row/:file", (request, reply) => {
    const [column, extension] = request.params.file.split(/\.(?=\w*$)/);
    const asked = { ...request.params, column, format: extension };
    const job = wmtsJob(asked, TILE_EXTENSIONS.get(extension), new RequestContext(engine.state, reply));
    return isUnacceptable(request, engine, OUTPUT_FORMATS[job.output.format].mediaType)
      ? reply.code(406).send()
      : sendTile(engine, reply, job);
  });
  for (const path of ["/wmts", "/layers/:layer/wmts"])
    route(path, (request, reply) => answerQuery(engine, request, reply));
}

function isUnacceptable({ headers: { accept } }: RouteRequest, { state }: Engine, type: string): boolean {
  const names = ["*/*", type, type.replace(/\/.*/, "/*"), type.replace("application", "text")];
  return state.settings.http.strict && !!accept && !names.some((name) => accept.includes(name));
}

async function sendCapabilities(
  engine: Engine,
  request: RouteRequest,
  reply: FastifyReply,
  sections?: string,
): Promise<FastifyReply> {
  const { state } = engine;
  const context = new RequestContext(state, reply);
  const { layer } = request.params;
  const layers = context.advertisedLayers(layer);
  await engine.measure(layers, state);
  const path = layer ? `/layers/${encodeURIComponent(layer)}/wmts` : "/wmts";
  const body = capabilities(publicUrl(request, state.settings), path, layers, context, sections);
  return sendDocument(reply, { type: "application/xml", body });
}

function answerQuery(engine: Engine, request: RouteRequest, reply: FastifyReply): Promise<FastifyReply> {
  const context = new RequestContext(engine.state, reply);
  const { query } = context;
  const { strict } = context.state.settings.http;
  const [service, written, version] = ["SERVICE", "REQUEST", "VERSION"].map((name) => query.text(name));
  // A bare address is what people paste into a client, and QGIS then asks for it as WMS.
  const operation = !strict && query.isBare ? "getcapabilities" : written?.toLowerCase();
  const services = strict ? ["WMTS"] : [undefined, "WMTS", operation === "getcapabilities" && "WMS"];
  if (!services.includes(service?.toUpperCase())) throw badParameter("SERVICE", service, "WMTS");
  if (operation === "getcapabilities") {
    const accepted = query.text("ACCEPTVERSIONS");
    if (accepted && !accepted.split(",").includes("1.0.0"))
      throw badParameter("ACCEPTVERSIONS", accepted, "1.0.0", "VersionNegotiationFailed");
    return sendCapabilities(engine, request, reply, query.text("SECTIONS"));
  }
  if (operation !== "gettile" && operation !== "getfeatureinfo")
    throw badParameter("REQUEST", written, "GetCapabilities, GetTile or GetFeatureInfo");
  if ((version || strict) && version !== "1.0.0") throw badParameter("VERSION", version, "1.0.0");
  const asked = {
    layer: query.text("LAYER"),
    style: query.text("STYLE"),
    set: query.text("TILEMATRIXSET"),
    matrix: query.text("TILEMATRIX"),
    row: query.text("TILEROW"),
    column: query.text("TILECOL"),
    format: query.text("FORMAT"),
  };
  if (strict && !asked.style) throw badParameter("STYLE", undefined, "one that GetCapabilities lists");
  if (operation === "gettile") return sendTile(engine, reply, wmtsJob(asked, formatOfMediaType(asked.format), context));

  const { view, width, height } = wmtsJob(asked, "png", context);
  const { crs, box, layers: choices } = view as MapView;
  const [column, row] = ["I", "J"].map((name) => index(name, query.text(name), width, "PointIJOutOfRange"));
  const point = apply(northUp(box, width, height), column + 0.5, row + 0.5);
  const layer = { ...context.requireMapLayer(asked.layer as string), choices };
  return sendFeatureInfo(engine, reply, [layer], { crs, point }, query, "INFOFORMAT");
}
