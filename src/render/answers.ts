import { randomUUID } from "node:crypto";
import { LRUCache } from "lru-cache";
import { hasCode, SkyquiltError } from "../base/errors.js";
import { layerFolder } from "../cache/layout.js";
import type { ResponseCache } from "../cache/response-cache.js";
import type { SharedCache } from "../cache/shared-cache.js";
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
  /** Whether no cache and no other asker has the body, so that this one may free it. */
  readonly ownsBody?: boolean;
}

export interface Asker {
  /** Whether the client holds the answer with this ETag. */
  readonly holds?: (etag: string) => boolean;
  /** Tiles and thumbnails are cached at once; other answers when they are repeated. */
  readonly isLikelyRepeated?: boolean;
  /** Draws it anew, and replaces what the caches hold. */
  readonly refreshes?: boolean;
  /** Registers what to do if the client leaves. */
  readonly onLeave?: (listener: () => void) => void;
}

/** The state that answers are given from. It is replaced whole. */
export interface Current {
  readonly pipelines: Pipelines;
  readonly responses?: ResponseCache;
  readonly sharedCache?: SharedCache;
}

export interface AnswerSource {
  readonly current: Current;
  /** Settles when there is a newer state than this one, or after a short wait. */
  awaitNewer(than: Current): Promise<void>;
}

type Attempt = Answer & { readonly sawChange?: boolean };

/** The making of one answer, which all who ask for it meanwhile share. */
interface Flight {
  answer?: Promise<Attempt>;
  ticket?: Ticket<Uint8Array>;
  /** Those who still wait. */
  askers: number;
  isShared?: boolean;
}

/** Answers jobs with the least work: from the client's copy, the response cache, the shared cache, or one render for all. */
export class Answers {
  private readonly source: AnswerSource;
  private readonly pool: Pool;
  private readonly metrics: Metrics;
  private readonly underWay: Map<string, Flight> = new Map();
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

  private async attempt(job: RenderJob, asker: Asker, current: Current): Promise<Attempt> {
    const etag = this.keyOf(job, current.pipelines);
    if (!asker.refreshes && asker.holds?.(etag)) return { etag, isStorable: true };
    const body = !asker.refreshes && current.responses?.get(layerFolder(leadingCatalog(job)), etag);
    if (body) return { etag, body, isStorable: true };

    const flight = this.underWay.get(etag) ?? { askers: 0 };
    this.underWay.set(etag, flight);
    flight.isShared = flight.askers++ > 0;
    flight.answer ??= this.make(job, etag, current, flight, asker).finally(() => this.land(etag, flight));
    asker.onLeave?.(() => {
      if (--flight.askers > 0) return;
      this.land(etag, flight);
      flight.ticket?.cancel();
    });
    const answer = await flight.answer;
    return flight.isShared ? { ...answer, ownsBody: false } : answer;
  }

  private keyOf(job: RenderJob, pipelines: Pipelines): string {
    const request = `${pipelines.edition.number}${JSON.stringify(job)}`;
    const key = this.keys.get(request) ?? answerKey(job, pipelines);
    this.keys.set(request, key);
    return key;
  }

  private async make(
    job: RenderJob,
    etag: string,
    current: Current,
    flight: Flight,
    { isLikelyRepeated = false, refreshes }: Asker,
  ): Promise<Attempt> {
    const { pipelines, responses, sharedCache } = current;
    const keep = (body: Buffer): boolean | undefined =>
      responses?.offer(layerFolder(leadingCatalog(job)), etag, body, isLikelyRepeated || flight.askers > 1);
    const shared = !refreshes && (await sharedCache?.get(etag));
    if (shared) {
      keep(shared);
      return { etag, body: shared, isStorable: true };
    }
    if (flight.askers === 0) throw new SkyquiltError("aborted", "The request was cancelled.");

    flight.ticket = this.pool.submit("render", job, pipelines.edition, { pixels: job.width * job.height });
    const { result, incidents } = await flight.ticket.done;
    this.metrics.renders.inc();
    const body = Buffer.from(result.buffer, result.byteOffset, result.length);
    if (!isRepeatable(incidents)) {
      // A picture with a hole must not pass for the whole one when the client asks again.
      return {
        etag: randomUUID(),
        body,
        isStorable: false,
        sawChange: incidents.some(({ kind }) => kind === "changed"),
      };
    }
    sharedCache?.offer(etag, body, isLikelyRepeated);
    return { etag, body, isStorable: true, ownsBody: !keep(body) };
  }

  private land(etag: string, flight: Flight): void {
    if (this.underWay.get(etag) === flight) this.underWay.delete(etag);
  }
}
