import type { FastifyRequest } from "fastify";
import { type Content, tag, xmlDocument } from "../../base/xml-writer.js";
import type { Parameters } from "../parameters.js";

export const XML_TYPE = "text/xml; charset=UTF-8";

/** The document that every XML answer of the Web API comes in. */
export function envelope(request: FastifyRequest, command: string, query: Parameters, response: Content): string {
  const server = {
    host: request.host,
    licensestate: "valid",
    path: "lizardtech/iserv",
    version: "9.5.0.0",
    "xmlns:LizardTech": "http://www.lizardtech.com",
  };
  const echo = query.pairs.map(([name, value]) => tag("Parameter", { name }, value));
  return xmlDocument(tag("ImageServer", server, tag("Request", { command }, echo), tag("Response", {}, response)));
}
