import { randomUUID } from "node:crypto";
import { LRUCache } from "lru-cache";
import { hasCode } from "../base/errors.js";
import { layerFolder } from "../cache/layout.js";
import type { ResponseCache } from "../cache/response-cache.js";
import { isRepeatable } from "../stages/read-context.js";
import { leadingCatalog, type RenderJob } from "./job.js";
import type { Metrics } from "./metrics.js";
import type { Pipelines } from "./pipelines.js";
import { answerKey } from "./plan.js";
import type { Pool, Ticket } from "./pool/pool.js";

export interface Answer {
  /** Without its quotes. */
  readonly etag: string;
  /** Undefined if the client has it already. */
  readonly body?: Buffer;
  /** False where a file could not be read, so that the picture may have a hole that the next will not. */
  readonly isStorable: boolean;
}

export interface Asker {
  /** Whether the client holds the answer with this ETag. */
  readonly holds?: (etag: string) => boolean;
  /** Tiles and thumbnails are cached at once; other answers when they are repeated. */
  readonly isLikelyRepeated?: boolean;
  /** Registers what to do if the client leaves. */
  readonly onLeave?: (listener: () => void) => void;
}

/** The state that answers are given from. It is replaced whole. */
export interface Current {
  readonly pipelines: Pipelines;
  readonly responses?: ResponseCache;
}

export interface AnswerSource {
  readonly current: Current;
  /** Settles when there is a newer state than this one, or after a short wait. */
  awaitNewer(than: Current): Promise<void>;
}

interface SharedRender {
  readonly ticket: Ticket<Uint8Array>;
  readonly answer: Promise<Answer & { readonly sawChange: boolean }>;
  askers: number;
}

/** Answers jobs with the least work: from the client's copy, the response cache, a render under way, or a new one. */
export class Answers {
  private readonly source: AnswerSource;
  private readonly pool: Pool;
  private readonly metrics: Metrics;
  private readonly underWay: Map<string, SharedRender> = new Map();
  private readonly keys: LRUCache<string, string> = new LRUCache({
    maxSize: 16 * 2 ** 20,
    sizeCalculation: (_, job) => job.length + 100,
  });

  constructor(source: AnswerSource, pool: Pool, metrics: Metrics) {
    this.source = source;
    this.pool = pool;
    this.metrics = metrics;
  }

  /** If a file changes under the render, it is tried once more with the catalog as it then is. */
  async get(job: RenderJob, asker: Asker = {}): Promise<Answer> {
    const { current } = this.source;
    const first = await this.attempt(job, asker, current).catch((error) => {
      if (!hasCode(error, "changed")) throw error;
    });
    if (first && !first.sawChange) return first;
    await this.source.awaitNewer(current);
    return first && this.source.current === current ? first : this.attempt(job, asker, this.source.current);
  }

  private async attempt(job: RenderJob, asker: Asker, current: Current): Promise<Answer & { sawChange?: boolean }> {
    const etag = this.keyOf(job, current.pipelines);
    if (asker.holds?.(etag)) return { etag, isStorable: true };
    const body = current.responses?.get(layerFolder(leadingCatalog(job)), etag);
    if (body) return { etag, body, isStorable: true };

    const shared = this.underWay.get(etag) ?? this.startRender(job, etag, current, asker);
    shared.askers++;
    asker.onLeave?.(() => {
      if (--shared.askers > 0) return;
      this.forget(etag, shared);
      shared.ticket.cancel();
    });
    return shared.answer;
  }

  private keyOf(job: RenderJob, pipelines: Pipelines): string {
    const request = `${pipelines.edition.number}${JSON.stringify(job)}`;
    const key = this.keys.get(request) ?? answerKey(job, pipelines);
    this.keys.set(request, key);
    return key;
  }

  private startRender(job: RenderJob, etag: string, { pipelines, responses }: Current, asker: Asker): SharedRender {
    const ticket = this.pool.submit("render", job, pipelines.edition, { pixels: job.width * job.height });
    const answer = ticket.done
      .finally(() => this.forget(etag, shared))
      .then(({ result, incidents }) => {
        this.metrics.renders.inc();
        const body = Buffer.from(result.buffer, result.byteOffset, result.length);
        const isStorable = isRepeatable(incidents);
        if (isStorable)
          responses?.offer(layerFolder(leadingCatalog(job)), etag, body, !!asker.isLikelyRepeated || shared.askers > 1);
        // A picture with a hole must not pass for the whole one when the client asks again.
        return {
          etag: isStorable ? etag : randomUUID(),
          body,
          isStorable,
          sawChange: incidents.some(({ kind }) => kind === "changed"),
        };
      });
    const shared: SharedRender = { ticket, answer, askers: 0 };
    this.underWay.set(etag, shared);
    return shared;
  }

  private forget(etag: string, shared: SharedRender): void {
    if (this.underWay.get(etag) === shared) this.underWay.delete(etag);
  }
}
