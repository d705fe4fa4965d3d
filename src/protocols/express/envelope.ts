import { Readable } from "node:stream";
import type { FastifyReply } from "fastify";
import { type Content, escapeXml, Markup, tag } from "../../base/xml-writer.js";
import { sendDocument, XML_TYPE } from "../shared/answer.js";
import { varyingByAccept } from "../shared/html-page.js";
import { publicAddress } from "../shared/public-url.js";
import { API_PATH, type Call } from "./call.js";

const DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="no" ?>\n';

/** Stands in a response for a long list. No text can hold it, since XML forbids the character. */
export const LONG_LIST = new Markup("\0");

/** Sends the document that every XML answer of the Web API comes in. `pages` take the place of `LONG_LIST`. */
export function sendEnvelope(call: Call, response: Content, pages?: AsyncIterable<string>): FastifyReply {
  const { engine, request, reply, command, query } = call;
  const { scheme, host, path } = publicAddress(request, engine.state.settings);
  const server = {
    host,
    licensestate: "valid",
    path: `${path}${API_PATH}`.slice(1),
    version: "9.5.0.0",
    "xmlns:LizardTech": "http://www.lizardtech.com",
  };
  // Read from the pairs, so that a style that is too long cannot fail the answer that says so.
  const style = query.pairs.findLast(([name]) => name.toLowerCase() === "style")?.[1] || "default";
  const sheet = `${scheme}://${host}${path}${API_PATH}/getstyle?${new URLSearchParams({ style })}`;
  const instruction =
    style.toLowerCase() === "none" || call.wantsPage
      ? ""
      : `<?xml-stylesheet type="text/xsl" href="${escapeXml(sheet)}"?>\n`;
  const echo = query.pairs.map(([name, value]) => tag("Parameter", { name }, value));
  const root = tag("ImageServer", server, tag("Request", { command }, echo), tag("Response", {}, response));
  const text = `${DECLARATION}${instruction}${root.text}\n`;
  async function* parts(): AsyncGenerator<string> {
    const [before, after] = text.split(LONG_LIST.text);
    yield before;
    yield* pages ?? [];
    yield after;
  }
  return sendDocument(varyingByAccept(reply), {
    type: XML_TYPE,
    body: pages ? Readable.from(parts(), { objectMode: false }) : text,
  });
}
