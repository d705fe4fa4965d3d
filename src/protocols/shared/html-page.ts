// Pages that the server writes: the status page, and browse. Their style and scripts are built with the viewer's.
import type { FastifyReply, FastifyRequest } from "fastify";
import { type Content, Markup, tag } from "../../base/xml-writer.js";
import { sendDocument } from "./answer.js";

const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; frame-ancestors 'self'; base-uri 'self'; form-action 'none'";

export interface Page {
  readonly title: string;
  readonly body: Content;
  readonly script?: "status.js" | "item.js";
  readonly refreshSeconds?: number;
}

/** Java's own client asks for HTML first, whatever its program wants. */
export function isBrowser({ headers: { accept = "" } }: FastifyRequest): boolean {
  return /\btext\/html\b/i.test(accept) && !accept.includes("*; q=.2");
}

/** HTML has no self-closing form of an element that may have content. */
export function element(name: string, attributes: Parameters<typeof tag>[1], ...content: Content[]): Markup {
  return new Markup(tag(name, attributes, ...content).text.replace(/^(<[^<]*)\/>$/, `$1></${name}>`));
}

/** Links in it start at the service's root, so they work under any prefix. */
export function sendPage(reply: FastifyReply, { title, body, script, refreshSeconds }: Page): FastifyReply {
  const { url, server } = reply.request;
  const depth = url.split("?")[0].slice(server.prefix.length).split("/").length - 2;
  const head = tag(
    "head",
    {},
    tag("meta", { name: "viewport", content: "width=device-width, initial-scale=1" }),
    refreshSeconds !== undefined && tag("meta", { "http-equiv": "refresh", content: refreshSeconds }),
    tag("base", { href: "../".repeat(depth) || "./" }),
    tag("title", {}, title),
    tag("link", { rel: "icon", href: "viewer/icon.svg" }),
    tag("link", { rel: "stylesheet", href: "viewer/pages.css" }),
    script && element("script", { type: "module", src: `viewer/${script}` }),
  );
  return sendDocument(
    varyingByAccept(reply).headers({ "content-security-policy": POLICY, "referrer-policy": "no-referrer" }),
    {
      type: "text/html; charset=UTF-8",
      body: `<!doctype html>\n${tag("html", { lang: "en" }, head, tag("body", {}, body)).text}\n`,
    },
  );
}

/** Each cell carries its heading, for a narrow screen. */
export function table(head: readonly string[], rows: readonly (readonly Content[])[]): Markup {
  return tag(
    "table",
    {},
    tag(
      "thead",
      {},
      tag(
        "tr",
        {},
        head.map((name) => element("th", {}, name)),
      ),
    ),
    rows.map((cells) =>
      tag(
        "tr",
        {},
        cells.map((cell, i) => element("td", { "data-name": head[i] }, cell)),
      ),
    ),
  );
}

export function varyingByAccept(reply: FastifyReply): FastifyReply {
  return reply.header("vary", [reply.getHeader("vary"), "Accept"].filter(Boolean).join(", "));
}
