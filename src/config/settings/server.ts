import { isIP } from "node:net";
import { hashOf } from "../../base/hash.js";
import { LOG_FORMATS, LOG_LEVELS, type LogLevel } from "../../base/log.js";
import { attribute, REQUIRED, shape } from "../fields.js";
import { boolean, integer, listOf, matching, oneOf, path, positive, text, type ValueType } from "../values.js";

export const imageManager = shape({
  itemCacheSize: attribute(
    "itemCacheSize",
    integer(1, 1_000_000),
    1000,
    "How many files' stages each thread keeps assembled.",
  ),
  imgCacheSize: attribute("imgCacheSize", integer(1, 100_000), 500, "How many opened images each thread keeps."),
  maxConcurrentExtractions: attribute(
    "maxConcurrentExtractions",
    integer(1, 1024),
    undefined,
    "How many threads render. By default one for each core.",
  ),
  tileMemory: attribute("tileMemory", positive, 368, "MiB of decoded source tiles that the threads keep between them."),
  timeout: attribute("timeout", positive, 120, "Seconds that one picture may take to draw."),
});

const publicUrl: ValueType<string> = {
  expected: "a URL with no query, such as https://maps.example/imagery",
  schema: { base: "string" },
  parse: (value) =>
    /^https?:\/\/[^?#\s]+$/i.test(value) && URL.canParse(value) ? new URL(value).href.replace(/\/+$/, "") : undefined,
};

const network: ValueType<string> = {
  expected: "an address",
  schema: { base: "string" },
  parse(value) {
    const [, address = "", bits = "0"] = /^([^/]+)(?:\/(\d+))?$/.exec(value) ?? [];
    return isIP(address) && Number(bits) <= (isIP(address) === 4 ? 32 : 128) ? value : undefined;
  },
};

/** Only its hash is kept, so that printing the settings cannot give it away. */
const token: ValueType<string> = {
  expected: "a secret that is not empty",
  schema: { base: "string" },
  parse: (value) => (value ? hashOf(value) : undefined),
};

export const http = shape({
  publicUrl: attribute(
    "publicUrl",
    publicUrl,
    undefined,
    "Where clients reach the service; every advertised link starts with it. By default, the request's host.",
  ),
  trustedProxies: attribute(
    "trustedProxies",
    listOf(network, "addresses or networks, such as 127.0.0.1, 10.0.0.0/8"),
    [] as string[],
    "The proxies whose Forwarded and X-Forwarded headers count.",
  ),
  statusTokenHash: attribute(
    "statusToken",
    token,
    undefined,
    "Opens /status to whoever sends it, as ?token= or a bearer token. Without one, only this machine may look.",
  ),
  shortcut: attribute(
    "shortcut",
    boolean,
    true,
    "Whether cached tiles are repeated straight from the socket, which is quicker. It runs on Node 20 and 24 only.",
  ),
  strict: attribute(
    "strict",
    boolean,
    false,
    "Whether WMS and WMTS refuse what their standards forbid and clients send all the same, as OGC's tests demand.",
  ),
  styles: attribute(
    "styles",
    path,
    undefined,
    "A folder of XSL sheets for the Web API. In an Express Server installation, docs/styles.",
  ),
  capabilities: attribute(
    "capabilities",
    path,
    undefined,
    "A file that, while it exists, is sent as the capabilities of /lizardtech/iserv/ows. In an Express Server installation, var/wms.capabilities.xml.",
  ),
});

export const basemap = shape({
  url: attribute(
    "url",
    matching(/^(?=.*\{z\})(?=.*\{x\})(?=.*\{-?y\})https?:\/\/[\w.-]+(:\d+)?\/\S*$/, "a URL with {z}, {x} and {y}"),
    REQUIRED,
    "Browsers fetch the tiles from there themselves, so anyone can read it.",
  ),
  attribution: attribute("attribution", text, undefined, "Its credit, as plain text."),
  maxZoom: attribute("maxZoom", integer(0, 24), 19, "Its last zoom."),
});

/** Express Server has syslog's eight levels, and shortens their names in its logs. */
const LEVEL_SPELLINGS: readonly (readonly [RegExp, LogLevel])[] = [
  [/^(emerg(ency)?|alert|crit(i|ical)?|err(or)?)$/i, "error"],
  [/^warn(i|ing)?$/i, "warning"],
  [/^(notice?|info(r|rmation|rmational)?)$/i, "info"],
  [/^debug$/i, "debug"],
];

const logLevel: ValueType<LogLevel> = {
  expected: oneOf(LOG_LEVELS).expected,
  schema: { base: "string" },
  parse: (value) => LEVEL_SPELLINGS.find(([pattern]) => pattern.test(value))?.[1],
};

export const log = shape({
  level: attribute(
    "level",
    logLevel,
    "info",
    "The least important messages to write: debug, info, warning or error. Express Server's other levels count as the nearest of these.",
  ),
  format: attribute(
    "format",
    oneOf(LOG_FORMATS),
    "auto",
    "Readable lines, or a JSON object a line. With auto, a terminal gets lines and anything else JSON.",
  ),
  access: attribute("access", boolean, false, "Whether each request is logged, on standard output."),
});
