import type { FastifyInstance } from "fastify";
import { badArgument } from "../../base/errors.js";
import type { Engine } from "../../render/engine.js";
import { Parameters } from "../parameters.js";
import { publicUrl } from "../public-url.js";
import { sendPicture } from "../send-picture.js";
import { refuse } from "../status.js";
import { capabilities } from "./capabilities.js";
import { exceptionReport, WmsError } from "./exception.js";
import { mapJob } from "./get-map.js";
import { negotiate, type WmsVersion } from "./version.js";

const ENDPOINTS: Readonly<Record<string, WmsVersion>> = { "/wms": "1.3.0", "/lizardtech/iserv/ows": "1.1.1" };

export function wmsRoutes(app: FastifyInstance, engine: Engine): void {
  for (const [path, defaultVersion] of Object.entries(ENDPOINTS)) {
    app.get(path, async (request, reply) => {
      let version = defaultVersion;
      try {
        const query = Parameters.of(request.url);
        version = negotiate(query.text("VERSION"), defaultVersion);
        const operation = query.text("REQUEST");
        if (operation?.toLowerCase() === "getmap")
          return await sendPicture(engine, reply, mapJob(query, version, engine.pipelines));
        if (operation?.toLowerCase() !== "getcapabilities") {
          throw new WmsError(
            "OperationNotSupported",
            badArgument("REQUEST", operation, "GetCapabilities or GetMap").message,
          );
        }
        const { type, body } = capabilities(version, `${publicUrl(request)}${path}?`, engine.pipelines);
        return reply.type(type).send(body);
      } catch (error) {
        const { type, body } = exceptionReport(version, refuse(reply, error, engine.log));
        return reply.type(type).send(body);
      }
    });
  }
}
