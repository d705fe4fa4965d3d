import { Readable } from "node:stream";
import { SkyquiltError } from "../base/errors.js";
import { LARGEST_ANSWER } from "../cache/response-cache.js";
import type { ServerState } from "../catalog/server-state.js";
import { joined } from "../encode/encoder.js";
import { OUTPUT_FORMATS } from "../encode/formats.js";
import { stripHeightFor } from "../encode/picture-writer.js";
import type { RenderJob } from "../pipeline/job.js";
import type { ReadError } from "../stages/read-context.js";
import { isRepeatable } from "../stages/read-context.js";
import type { AnswerMemory } from "./answer-memory.js";
import type { Pool } from "./pool/pool.js";
import type { RenderWorker } from "./pool/render-worker.js";
import type { Ticket } from "./pool/task-queue.js";
import { cancelled, late } from "./pool/task-queue.js";
import type { Parts } from "./tasks/strips.js";

/** What a streamed answer holds at most: the bytes that are gathered first, and a few strips. */
const STREAM_BYTES = 32 * 2 ** 20;

let sessions = 0;

export interface Drawn {
  /** All of it, or the first bytes of `stream`. */
  readonly body: Buffer;
  /** For an answer that is too large to cache: all of it. It is drawn as it is read, and must be read or destroyed. */
  readonly stream?: Readable;
  /** Of the stream, if all of it has been drawn. */
  readonly length?: number;
  /** Those so far. If a picture that began whole meets one later, its stream breaks off. */
  readonly readErrors: readonly ReadError[];
}

export interface DrawOrder {
  readonly job: RenderJob;
  readonly state: ServerState;
  readonly client: string;
  readonly signal: AbortSignal;
}

export function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function isLarge({ width, height, meaning }: RenderJob): boolean {
  return !meaning && height > stripHeightFor(width);
}

/** Draws a picture of several strips, each as a task of its own, so that other requests get their turns between. */
export async function drawLarge(order: DrawOrder, pool: Pool, memory: AnswerMemory): Promise<Drawn> {
  const { job, client } = order;
  const raw = 4 * job.width * job.height;
  const { streams } = OUTPUT_FORMATS[job.output.format];
  const held = await memory.reserve(client, streams ? Math.min(raw, STREAM_BYTES) : raw, order.signal);
  const drawing = new StripDrawing(order, pool);
  const release = (): Promise<void> => drawing.stop().finally(() => held[Symbol.dispose]());
  order.signal.addEventListener("abort", release);
  const gathered: Uint8Array[] = [];
  let length = 0;
  try {
    if (order.signal.aborted) throw cancelled();
    while (!drawing.isDone && length <= LARGEST_ANSWER) {
      const parts = await drawing.next();
      gathered.push(...parts);
      length += parts.reduce((sum, part) => sum + part.length, 0);
    }
  } catch (error) {
    void release();
    throw error;
  }
  const readErrors = [...drawing.readErrors];
  if (length <= LARGEST_ANSWER) {
    void release();
    return { body: bufferOf(joined(gathered)), readErrors };
  }
  async function* parts(): AsyncGenerator<Uint8Array> {
    for (;;) {
      while (gathered.length > 0) yield gathered.shift() as Uint8Array;
      if (drawing.isDone) return;
      gathered.push(...(await drawing.next()));
      if (isRepeatable(readErrors) && !isRepeatable(drawing.readErrors))
        throw new SkyquiltError("io", "A file could not be read after the picture had been sent as whole.");
    }
  }
  const stream = Readable.from(parts(), { objectMode: false }).once("close", release);
  return {
    body: Buffer.from(gathered[0].subarray(0, 16)),
    stream,
    length: drawing.isDone ? length : undefined,
    readErrors,
  };
}

class StripDrawing {
  isDone = false;
  readonly readErrors: ReadError[] = [];
  private readonly order: DrawOrder;
  private readonly pool: Pool;
  private readonly session: number = ++sessions;
  private index = 0;
  private spentMs = 0;
  private worker: RenderWorker | undefined;
  private ticket: Ticket<Parts> | undefined;
  private stopping: Promise<void> | undefined;

  constructor(order: DrawOrder, pool: Pool) {
    this.order = order;
    this.pool = pool;
  }

  async next(): Promise<readonly Uint8Array[]> {
    const { order, pool, session, worker, spentMs } = this;
    const { job, state, client } = order;
    if (this.stopping) throw cancelled();
    if (spentMs >= 1000 * state.threadSettings.imageManager.timeout) throw late(state);
    const rows = stripHeightFor(job.width);
    const strips = Math.ceil(job.height / rows);
    const index = this.index++;
    const options = { client, worker, spentMs };
    this.ticket =
      index < strips
        ? pool.submit("drawStrip", { session, job, index }, state, { ...options, pixels: rows * job.width })
        : pool.submit("finishStrips", { session }, state, { ...options, onlyWaits: true });
    const { result, readErrors, ms } = await this.ticket.done;
    this.worker = await this.ticket.ended;
    this.spentMs += ms;
    this.readErrors.push(...readErrors);
    // A format that streams has given all its bytes with its last strip.
    this.isDone = this.index === strips + (OUTPUT_FORMATS[job.output.format].streams ? 0 : 1);
    return result.parts.filter(({ length }) => length > 0);
  }

  /** Settles when the worker holds nothing of the picture. */
  stop(): Promise<void> {
    this.stopping ??= this.drop();
    return this.stopping;
  }

  private async drop(): Promise<void> {
    this.ticket?.cancel();
    const worker = (await this.ticket?.ended) ?? this.worker;
    const { state, client } = this.order;
    if (worker)
      await this.pool.submit("dropStrips", { session: this.session }, state, { client, worker }).done.catch(() => {});
  }
}
