import type { ServerResponse } from "node:http";
import { SkyquiltError } from "../../base/errors.js";
import type { JpipSettings } from "../../config/settings/jpip.js";
import type { Run } from "../../io/runs.js";
import { END, type Plan } from "./bins.js";
import type { Client } from "./client.js";
import { endOfResponse, type Limits, type Message, messagesFor } from "./messages.js";
import { CHUNK_HEADER_BYTES, type TcpLink } from "./tcp-link.js";

/** One response's data, and who gets it. */
export interface Delivery {
  readonly client: Client;
  readonly settings: JpipSettings;
  readonly plan: Plan;
  readonly limits: Omit<Limits, "longestBody">;
  /** The reason that ends the response if all of the plan is sent. */
  readonly whenDone: number;
  read(runs: readonly Run[]): Promise<Uint8Array>;
}

const LARGEST_READ = 256 * 1024;
const MOST_RUNS_A_READ = 4096;
/** A newer request cuts a response between messages, so on http-tcp they are short. */
const LONGEST_TCP_BODY = 16 * 1024;

/** Sends the data as the reply's body. `writeHead` is called with its length, just before the first bytes. */
export async function deliverInReply(
  delivery: Delivery,
  response: ServerResponse,
  writeHead: (length: number) => void,
): Promise<void> {
  const { client, settings, plan } = delivery;
  const messages = (): ReturnType<typeof messagesFor> =>
    messagesFor(plan, client.model, { ...delivery.limits, longestBody: Infinity });
  const counted = messages();
  let [length, next] = [0, counted.next()];
  for (; !next.done; next = counted.next()) length += next.value.size;
  const end = endOfResponse(next.value ?? delivery.whenDone);

  const wake = (): void => client.changes.announce();
  response.on("drain", wake).on("close", wake);
  const waitFor = async (isTrue: () => boolean): Promise<void> => {
    await client.waitFor(() => isTrue() || response.destroyed, settings.completionTimeout, "it stopped reading");
    if (response.destroyed && !response.writableFinished) throw new SkyquiltError("aborted", "the client has gone");
  };
  const write = async (chunk: Buffer): Promise<void> => {
    await client.spend(chunk.length);
    if (!response.headersSent) writeHead(length + end.length);
    if (!response.write(chunk)) await waitFor(() => !response.writableNeedDrain);
  };
  for await (const block of blocksOf(delivery, messages()))
    for (const chunk of chunksOf(block, settings)) await write(chunk);
  await write(end);
  response.end();
  await waitFor(() => response.writableFinished);
  // A reply that was broken off may have lost anything, so only a whole one counts as held.
  for (const { kind, id, held } of messages()) client.model.note(kind, id, held);
}

export async function deliverOnLink(delivery: Delivery, link: TcpLink, isSuperseded: () => boolean): Promise<void> {
  const { client, settings, plan } = delivery;
  const messages = messagesFor(plan, client.model, { ...delivery.limits, longestBody: LONGEST_TCP_BODY });
  const send = async (chunk: Buffer): Promise<void> => {
    await client.spend(chunk.length + CHUNK_HEADER_BYTES);
    await link.send(chunk);
  };
  // What is read ahead cannot be cut, so it is no more than the line takes in a moment.
  const ahead = Math.min(LARGEST_READ / 4, settings.maxRate * Math.min(settings.minRtt, settings.maxRtt));
  let reason: number | undefined;
  while (reason === undefined) {
    const batch: Message[] = [];
    for (let bytes = 0; bytes < ahead && reason === undefined; ) {
      const next = messages.next();
      if (next.done) reason = next.value ?? delivery.whenDone;
      else if (isSuperseded()) reason = END.superseded;
      else bytes += batch[batch.push(next.value) - 1].size;
    }
    for await (const block of blocksOf(delivery, batch))
      for (const chunk of chunksOf(block, settings, CHUNK_HEADER_BYTES)) await send(chunk);
    for (const { kind, id, held } of batch) client.model.note(kind, id, held);
  }
  await send(endOfResponse(reason));
}

function* chunksOf(block: Buffer, { maxChunk, maxRate }: JpipSettings, headerBytes = 0): Generator<Buffer> {
  const size = Math.max(1, Math.floor(Math.min(maxChunk, maxRate)) - headerBytes);
  for (let at = 0; at < block.length; at += size) yield block.subarray(at, at + size);
}

/** The messages' bytes. No more of the file is read than the client's `cache` allows, until those have been sent. */
async function* blocksOf({ plan, settings, read }: Delivery, messages: Iterable<Message>): AsyncGenerator<Buffer> {
  const most = Math.floor(Math.max(settings.maxChunk, Math.min(settings.cache, LARGEST_READ)));
  let pieces: (Run | ArrayLike<number>)[] = [];
  let size = 0;
  const fill = async (): Promise<Buffer> => {
    const runs = pieces.filter((piece) => "position" in piece);
    const [bytes, block] = [await read(runs), Buffer.allocUnsafe(size)];
    let [from, to] = [0, 0];
    for (const piece of pieces) {
      block.set("position" in piece ? bytes.subarray(from, from + piece.length) : piece, to);
      if ("position" in piece) from += piece.length;
      to += piece.length;
    }
    [pieces, size] = [[], 0];
    return block;
  };
  for (const { header, runs } of messages) {
    pieces.push(header);
    size += header.length;
    for (const run of runs) {
      for (let done = 0; done < run.length; ) {
        if (size >= most || pieces.length >= MOST_RUNS_A_READ) yield await fill();
        const [position, length] = [run.position + done, Math.min(run.length - done, most - size)];
        const literal = plan.literals.length + position;
        pieces.push(position < 0 ? plan.literals.subarray(literal, literal + length) : { position, length });
        size += length;
        done += length;
      }
    }
  }
  if (size > 0) yield await fill();
}
