import { randomUUID } from "node:crypto";
import { LRUCache } from "lru-cache";
import { hasCode } from "../base/errors.js";
import type { BlockStore } from "../cache/block-store.js";
import { layerFolder } from "../cache/layout.js";
import type { ResponseCache } from "../cache/response-cache.js";
import type { SharedCache } from "../cache/shared-cache.js";
import type { ServerState } from "../catalog/server-state.js";
import { layersOfJob, leadingCatalog, type RenderJob } from "../pipeline/job.js";
import type { Pipelines } from "../pipeline/pipelines.js";
import { answerKey } from "../pipeline/plan.js";
import { isRepeatable } from "../stages/read-context.js";
import { AnswerMemory } from "./answer-memory.js";
import type { Drawn } from "./large-answer.js";
import { bufferOf, drawLarge, isLarge } from "./large-answer.js";
import type { Metrics } from "./metrics.js";
import type { Pool } from "./pool/pool.js";
import { cancelled, TILE_PIXELS } from "./pool/task-queue.js";

export interface Answer extends Pick<Drawn, "stream" | "length"> {
  /** Without its quotes. */
  readonly etag: string;
  /** Undefined if the client has it already. With a stream, only its first bytes. */
  readonly body?: Buffer;
  /** False where a file could not be read, so that the picture may have a hole that the next will not. */
  readonly isStorable: boolean;
  /** Whether no cache and no other caller has the body, so that this one may free it. */
  readonly ownsBody?: boolean;
}

export interface Caller {
  /** Its address. Clients take turns. */
  readonly client?: string;
  /** For a picture that is not worth keeping. */
  readonly skipsCaches?: boolean;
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
  readonly state: ServerState;
  readonly pipelines: Pipelines;
  readonly store: BlockStore;
  readonly responses?: ResponseCache;
  readonly sharedCache?: SharedCache;
}

export interface AnswerSource {
  readonly current: Current;
  /** Settles when the state passes the test, or after a short wait. */
  awaitState(isWanted: (state: ServerState) => boolean): Promise<void>;
}

type Attempt = Answer & { readonly sawChange?: boolean };

/** The making of one answer, which all who ask for it meanwhile share. */
interface InFlight {
  answer?: Promise<Attempt>;
  cancel?: () => void;
  /** A stream has one reader. */
  isTaken?: boolean;
  /** Those who still wait. */
  callers: number;
  isShared?: boolean;
}

/** Answers jobs with the least work: from the client's copy, the response cache, the shared cache, or one render for all. */
export class Answers {
  readonly memory: AnswerMemory = new AnswerMemory();
  private readonly source: AnswerSource;
  private readonly pool: Pool;
  private readonly metrics: Metrics;
  private readonly underWay: Map<string, InFlight> = new Map();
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
  async get(job: RenderJob, caller: Caller = {}): Promise<Answer> {
    const { current } = this.source;
    const first = await this.attempt(
      job,
      caller,
      caller.skipsCaches ? { ...current, responses: undefined, sharedCache: undefined } : current,
    ).catch((error) => {
      if (!hasCode(error, "changed")) throw error;
    });
    if (first && !first.sawChange) return first;
    const isNewer = (state: ServerState): boolean => versionsOf(job, state) !== versionsOf(job, current.state);
    await this.source.awaitState(isNewer);
    if (first && !isNewer(this.source.current.state)) return first;
    first?.stream?.destroy();
    return this.attempt(job, caller, this.source.current);
  }

  private async attempt(job: RenderJob, caller: Caller, current: Current): Promise<Attempt> {
    const etag = this.keyOf(job, current);
    if (!caller.refreshes && caller.holds?.(etag)) return { etag, isStorable: true };
    const found = !caller.refreshes && current.responses?.get(layerFolder(leadingCatalog(job)), etag);
    const body = found instanceof Promise ? await found : found;
    if (body) return { etag, body, isStorable: true };

    const inFlight = this.underWay.get(etag) ?? { callers: 0 };
    this.underWay.set(etag, inFlight);
    inFlight.isShared = inFlight.callers++ > 0;
    inFlight.answer ??= this.make(job, etag, current, inFlight, caller).finally(() => this.forget(etag, inFlight));
    caller.onLeave?.(() => {
      if (--inFlight.callers > 0) return;
      this.forget(etag, inFlight);
      inFlight.cancel?.();
    });
    const answer = await inFlight.answer;
    const { stream } = answer;
    if (stream) {
      if (inFlight.isTaken) return this.attempt(job, caller, current);
      inFlight.isTaken = true;
      caller.onLeave?.(() => stream.destroy());
    }
    return inFlight.isShared ? { ...answer, ownsBody: false } : answer;
  }

  private keyOf(job: RenderJob, { state, pipelines }: Current): string {
    const request = `${versionsOf(job, state)}${JSON.stringify(job)}`;
    const key = this.keys.get(request) ?? answerKey(job, pipelines);
    this.keys.set(request, key);
    return key;
  }

  private async make(
    job: RenderJob,
    etag: string,
    current: Current,
    inFlight: InFlight,
    { isLikelyRepeated = false, refreshes, client = "" }: Caller,
  ): Promise<Attempt> {
    const { state, responses, sharedCache } = current;
    const keep = (body: Buffer): boolean | undefined =>
      responses?.offer(layerFolder(leadingCatalog(job)), etag, body, isLikelyRepeated || inFlight.callers > 1);
    const shared = !refreshes && (await sharedCache?.get(etag));
    if (shared) {
      keep(shared);
      return { etag, body: shared, isStorable: true };
    }

    const { body, readErrors, ...streamed } = await this.draw(job, state, client, inFlight);
    this.metrics.renders.inc();
    if (!isRepeatable(readErrors)) {
      // A picture with a hole must not pass for the whole one when the client asks again.
      return {
        ...streamed,
        etag: randomUUID(),
        body,
        isStorable: false,
        sawChange: readErrors.some(({ kind }) => kind === "changed"),
      };
    }
    if (streamed.stream) return { ...streamed, etag, body, isStorable: true };
    sharedCache?.offer(etag, body, isLikelyRepeated);
    return { etag, body, isStorable: true, ownsBody: !keep(body) };
  }

  private async draw(job: RenderJob, state: ServerState, client: string, inFlight: InFlight): Promise<Drawn> {
    if (inFlight.callers === 0) throw cancelled();
    const pixels = job.width * job.height;
    if (isLarge(job) || (pixels > TILE_PIXELS && !this.memory.fits(client, 0))) {
      const controller = new AbortController();
      inFlight.cancel = () => controller.abort();
      if (isLarge(job)) return drawLarge({ job, state, client, signal: controller.signal }, this.pool, this.memory);
      await this.memory.reserve(client, 0, controller.signal);
    }
    const ticket = this.pool.submit("render", job, state, { pixels, client });
    inFlight.cancel = ticket.cancel;
    const { result, readErrors } = await ticket.done;
    return { body: bufferOf(result), readErrors };
  }

  private forget(etag: string, inFlight: InFlight): void {
    if (this.underWay.get(etag) === inFlight) this.underWay.delete(etag);
  }
}

function versionsOf(job: RenderJob, { scanned }: ServerState): string {
  return layersOfJob(job)
    .map(({ catalog }) => scanned.get(catalog)?.version.number)
    .join();
}
