import type { FastifyInstance } from "fastify";
import { quote, SkyquiltError } from "../../base/errors.js";
import { tag } from "../../base/xml-writer.js";
import type { Engine } from "../../render/engine.js";
import { Parameters } from "../parameters.js";
import { sendPicture } from "../send-picture.js";
import { refuse } from "../status.js";
import { envelope, XML_TYPE } from "./envelope.js";
import { imageJob } from "./get-image.js";

export function expressRoutes(app: FastifyInstance, engine: Engine): void {
  app.get<{ Params: { command: string } }>("/lizardtech/iserv/:command", async (request, reply) => {
    const { command } = request.params;
    const query = Parameters.of(request.url);
    try {
      if (command.toLowerCase() !== "getimage")
        throw new SkyquiltError("not-found", `There is no command ${quote(command)}.`);
      return await sendPicture(engine, reply, imageJob(query, engine.pipelines));
    } catch (error) {
      const { message } = refuse(reply, error, engine.log);
      return reply
        .type(XML_TYPE)
        .send(envelope(request, command, query, tag("Status", { code: reply.statusCode }, message)));
    }
  });
}
