import type { FastifyReply } from "fastify";
import type { Engine } from "../../render/engine.js";
import type { RenderJob } from "../../render/job.js";
import { sendPicture } from "../send-picture.js";

/** Undefined unless the text is a whole number below `count`. */
export function tileIndex(text: string | undefined, count: number): number | undefined {
  return text && /^\d{1,10}$/.test(text) && Number(text) < count ? Number(text) : undefined;
}

export function sendTile(engine: Engine, reply: FastifyReply, job: RenderJob): Promise<FastifyReply> {
  return sendPicture(engine, reply, job, true);
}
