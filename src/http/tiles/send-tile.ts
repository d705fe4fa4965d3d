import type { FastifyReply } from "fastify";
import type { Engine } from "../../render/engine.js";
import type { RenderJob } from "../../render/job.js";
import { sendPicture } from "../send-picture.js";

/** Undefined unless the text is a whole number below `count`. */
export function tileIndex(text: string | undefined, count: number): number | undefined {
  return text && /^\d{1,10}$/.test(text) && Number(text) < count ? Number(text) : undefined;
}

/** A watermark can be replaced without a new edition, so its tiles must not be repeated by their URL alone. */
export function sendTile(engine: Engine, reply: FastifyReply, job: RenderJob): Promise<FastifyReply> {
  return sendPicture(engine, reply, job, !job.watermark);
}
