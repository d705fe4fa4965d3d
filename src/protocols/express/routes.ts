import type { FastifyInstance, FastifyReply } from "fastify";
import { quote, SkyquiltError, unsupported } from "../../base/errors.js";
import { tag } from "../../base/xml-writer.js";
import type { Engine } from "../../engine/engine.js";
import { findLayer } from "../../layers/layers.js";
import type { RouteRequest } from "../shared/answer.js";
import { isBrowser } from "../shared/html-page.js";
import { Parameters } from "../shared/parameters.js";
import type { Protocol } from "../shared/protocol.js";
import { RequestContext } from "../shared/request-context.js";
import { sendPicture } from "../shared/send-picture.js";
import { refuse } from "../shared/status.js";
import { answerWms, EXPRESS_WMS } from "../wms/routes.js";
import { browse } from "./browse.js";
import { sendErrorPage } from "./browse-pages.js";
import { calcRegion } from "./calc-region.js";
import { API_PATH, type Call } from "./call.js";
import { sendEnvelope } from "./envelope.js";
import { imageJob, thumbnailJob } from "./get-image.js";
import { getItem } from "./get-item.js";
import { getStyle, getStyleAsset, ownSheet } from "./styles.js";
import { itemIn } from "./subject.js";

type Command = (call: Call) => Promise<FastifyReply>;

const missing =
  (why: string): Command =>
  ({ command }) =>
    Promise.reject(unsupported(`${command} is not provided: ${why}.`));

const COMMANDS: ReadonlyMap<string, Command> = new Map([
  ["getimage", ({ engine, reply, query, context }) => sendPicture(engine, reply, imageJob(query, context))],
  ["getthumb", ({ engine, reply, query, context }) => sendPicture(engine, reply, thumbnailJob(query, context), true)],
  ["browse", browse],
  ["calcrgn", calcRegion],
  ["getstyle", getStyle],
  ["getitem", getItem],
  ["ows", ({ engine, request, reply }) => answerWms(engine, EXPRESS_WMS, request, reply)],
  ["getcloud", missing("Skyquilt serves images, and no LiDAR")],
  ["getdem", missing("Skyquilt serves images, and makes no elevation models from LiDAR")],
  ["admin", missing("edit the config file instead, which applies as soon as it is saved")],
]);

/** The commands that may see a layer as one image. */
const MEASURED = /^(getimage|getthumb|browse|calcrgn)$/i;

export const express: Protocol = { name: "express", paths: /^\/+lizardtech\//, register };

function register(app: FastifyInstance, engine: Engine): void {
  const answer = async (request: RouteRequest, reply: FastifyReply): Promise<FastifyReply> => {
    const parts = (request.params["*"] ?? "").split("/").filter(Boolean);
    const { command, pairs } = parsePath(parts);
    const context = new RequestContext(engine.state, reply);
    const sent = context.query;
    const query = pairs.length > 0 ? new Parameters([...pairs, ...sent.pairs]) : sent;
    const namesStyle = query.pairs.some(([name, value]) => name.toLowerCase() === "style" && value);
    const wantsPage = isBrowser(request) && !namesStyle && !(await ownSheet(context.state.settings, "default"));
    const call = { engine, request, reply, context, command, query, wantsPage };
    try {
      if (parts[0] === "docs" && parts[1] === "styles") return await getStyleAsset(call, parts.slice(2).join("/"));
      const run = COMMANDS.get(command.toLowerCase());
      if (!run) throw new SkyquiltError("not-found", `There is no command ${quote(command)}.`);
      const layer = findLayer(context.state, call.query.text("cat") ?? "");
      if (layer && !itemIn(call.query) && MEASURED.test(command))
        await engine.measure([context.admit(layer)], context.state);
      return await run(call);
    } catch (error) {
      const { message } = refuse(reply, error, engine.log);
      return wantsPage
        ? sendErrorPage(call, message)
        : sendEnvelope(call, tag("Status", { code: reply.statusCode }, message));
    }
  };
  app.get(API_PATH, answer);
  app.get(`${API_PATH}/*`, answer);
}

/** Either `COMMAND`, or `catalogs/CAT/ITEM…/cmd/COMMAND/NAME/VALUE…`. */
function parsePath(parts: readonly string[]): { command: string; pairs: [string, string][] } {
  if (parts[0]?.toLowerCase() !== "catalogs") return { command: parts.join("/") || "browse", pairs: [] };
  const at = parts.findLastIndex((part, i) => part === "cmd" && COMMANDS.has(parts[i + 1]?.toLowerCase()));
  const mark = at < 0 ? parts.lastIndexOf("cmd") : at;
  const [cat, ...item] = parts.slice(1, mark < 0 ? undefined : mark);
  const [command = "browse", ...rest] = mark < 0 ? [] : parts.slice(mark + 1);
  const pairs: [string, string][] = cat ? [["cat", cat]] : [];
  if (item.length > 0) pairs.push(["item", item.join("/")]);
  for (let i = 0; i < rest.length; i += 2) pairs.push([rest[i], rest[i + 1] ?? ""]);
  return { command, pairs };
}
