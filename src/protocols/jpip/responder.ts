import { LRUCache } from "lru-cache";
import { hasCode } from "../../base/errors.js";
import type { JpipSettings } from "../../config/settings/jpip.js";
import type { Engine } from "../../engine/engine.js";
import { END } from "./bins.js";
import type { Client } from "./client.js";
import { type Delivery, deliverInReply, deliverOnLink } from "./delivery.js";
import { type Exchange, type Headers, headersFor } from "./exchange.js";
import { inWorkingFolder } from "./journal.js";
import type { Planner } from "./planner/planner.js";
import type { Order, Target } from "./planner/tasks.js";
import type { JpipRequest } from "./request.js";
import { findTarget, type TargetRequest } from "./targets.js";
import type { TcpLink } from "./tcp-link.js";
import { frame, type Outline } from "./view.js";
import type { Turns } from "./waiting.js";

/** A request whose client and turn are settled. */
export interface Job {
  readonly exchange: Exchange;
  readonly request: JpipRequest;
  readonly client: Client;
  readonly outline: Outline;
  readonly type: Order["type"];
  readonly headers?: Headers;
  readonly tcp?: { readonly link: TcpLink; isSuperseded(): boolean };
}

/** Opens targets, and sends the data of their windows. */
export class Responder {
  private readonly engine: Engine;
  private readonly settings: JpipSettings;
  private readonly openings: Turns;
  private readonly planner: Planner;
  private readonly outlines: LRUCache<string, Outline> = new LRUCache({ max: 1000 });

  constructor(engine: Engine, settings: JpipSettings, openings: Turns, planner: Planner) {
    this.engine = engine;
    this.settings = settings;
    this.openings = openings;
    this.planner = planner;
  }

  /** If the file has changed, the catalog is given a moment to catch up. */
  async open(asked: TargetRequest, mayRetry = true): Promise<{ target: Target; outline: Outline }> {
    const { state } = this.engine;
    const target = await findTarget(asked, state, this.settings);
    try {
      const known = this.outlines.get(target.tid);
      // Even a read of nothing finds out whether the file is still the same.
      if (known) await this.planner.read(target, []);
      const outline = known ?? (await this.openings.take(() => this.planner.outline(target)));
      this.outlines.set(target.tid, outline);
      return { target, outline };
    } catch (error) {
      if (!mayRetry || !hasCode(error, "changed")) throw error;
      await this.engine.awaitState((next) => next.scanned.get(target.catalog) !== state.scanned.get(target.catalog));
      return this.open(asked, false);
    }
  }

  async respond({ exchange, request, client, outline, type, headers: more, tcp }: Job): Promise<void> {
    const { settings, planner } = this;
    const { target, model } = client;
    const { placeholderThreshold, ignoreRelevance, cacheFolder } = settings;
    const { view, isWholeImage, headers: served } = frame(request, outline, settings.maxArea);
    const order = { type, view, boxes: request.boxes, placeholderThreshold, ignoreRelevance };
    const indexes = inWorkingFolder(cacheFolder, settings) ?? this.engine.state.cache;
    const plan = await planner.plan(target, order, indexes);
    client.check();
    client.record.requests++;
    const isAboutThisFile = [undefined, "0", target.tid].includes(request.tid);
    model.trim();
    model.apply(request.model.filter(({ isDropped }) => isDropped || isAboutThisFile));
    const delivery: Delivery = {
      client,
      settings,
      plan,
      limits: { bytes: request.len ?? Infinity, align: request.align },
      whenDone: isWholeImage ? END.imageDone : END.windowDone,
      read: (runs) => planner.read(target, runs),
    };
    const qid: Headers = request.qid === undefined ? {} : { "JPIP-qid": request.qid };
    const headers = {
      "Content-Type": `image/${type}`,
      ...headersFor(target),
      ...more,
      ...qid,
      ...served,
    };
    if (tcp) {
      exchange.send(200, headers);
      return deliverOnLink(delivery, tcp.link, tcp.isSuperseded);
    }
    return deliverInReply(delivery, exchange.response, (length) =>
      exchange.writeHead(200, { ...headers, "Content-Length": length }),
    );
  }
}
