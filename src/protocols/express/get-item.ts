import type { FastifyReply } from "fastify";
import { badArgument } from "../../base/errors.js";
import { sendFile } from "../shared/send-file.js";
import type { Call } from "./call.js";
import { findSubject, itemIn } from "./subject.js";

export async function getItem({ context, query, reply }: Call): Promise<FastifyReply> {
  const { file, layer } = findSubject(query, context);
  if (!file || !itemIn(query)) throw badArgument("item", itemIn(query), "the path of one file");
  return sendFile(reply, layer, file, context.state);
}
