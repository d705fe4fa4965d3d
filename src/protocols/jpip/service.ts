import { badArgument, hasCode, SkyquiltError } from "../../base/errors.js";
import type { JpipSettings } from "../../config/settings/jpip.js";
import type { Engine } from "../../engine/engine.js";
import { END } from "./bins.js";
import { Client } from "./client.js";
import { Clients, mostClients } from "./clients.js";
import { Delegates } from "./delegates.js";
import { type Exchange, type Headers, headersFor } from "./exchange.js";
import type { Journal } from "./journal.js";
import { endOfResponse } from "./messages.js";
import type { Planner } from "./planner/planner.js";
import type { Order } from "./planner/tasks.js";
import { Refusal, statusOf } from "./refusal.js";
import { type JpipRequest, parseRequest } from "./request.js";
import { Responder } from "./responder.js";
import { type Channel, Session } from "./session.js";
import type { Outline } from "./view.js";
import { Turns } from "./waiting.js";

const TRANSPORTS: readonly string[] = ["http", "http-tcp"];
const TYPES: readonly Order["type"][] = ["jpp-stream", "jpt-stream"];

/** Answers JPIP requests. */
export class Service {
  readonly clients: Clients;
  private readonly settings: JpipSettings;
  private readonly responder: Responder;
  private readonly delegates: Delegates;

  constructor(engine: Engine, settings: JpipSettings, journal: Journal, planner: Planner) {
    this.settings = settings;
    this.clients = new Clients(settings, (record) => journal.noteClient(record));
    const openings = new Turns(settings.connectionThreads, mostClients(settings) + 1000);
    this.responder = new Responder(engine, settings, openings, planner);
    this.delegates = new Delegates(settings, openings, journal.log);
  }

  async answer(exchange: Exchange): Promise<void> {
    const query = await exchange.readQuery();
    const request = parseRequest(query);
    if (await this.delegates.relay(exchange, query, request)) return;
    if (request.cid !== undefined) return this.answerOnChannel(exchange, request, this.clients.channel(request.cid));
    if (request.cclose) return this.closeOnly(exchange, request.cclose);

    const asked = { name: request.target ?? exchange.decodedPath(), query, headers: exchange.request.headers };
    const { target, outline } = await this.responder.open(asked);
    const type = chooseType(request, outline);
    const transport = transportOf(request);
    const { clients, settings } = this;
    if (transport) {
      const session = clients.admit(target.tid, () => new Session(target, asked, exchange.address, settings));
      return this.answerOnChannel(exchange, request, undefined, session);
    }
    const client = clients.admit(target.tid, () => new Client(target, "stateless", exchange.address, settings));
    try {
      await this.responder.respond({ exchange, request, client, outline, type });
    } finally {
      client.end(exchange.response.writableFinished ? "answered" : "broken off");
    }
  }

  close(): void {
    this.clients.endAll();
    this.delegates.close();
  }

  private async answerOnChannel(
    exchange: Exchange,
    request: JpipRequest,
    named: Channel | undefined,
    session: Session = (named as Channel).session,
  ): Promise<void> {
    const closing = request.cclose?.filter((cid) => cid !== "*").map((cid) => this.clients.channel(cid)) ?? [];
    if (closing.some((channel) => channel.session !== session))
      throw badArgument("cclose", request.cclose, "channels of the same session");
    const transport = transportOf(request);
    const channel = transport ? this.clients.openChannel(session, transport) : (named as Channel);
    session.noteConnection(exchange.request.socket);
    const urgency = request.wait ? channel.urgency : ++channel.urgency;
    const auxiliary = channel.link ? `,auxport=${exchange.request.socket.localPort}` : "";
    const headers: Headers = transport
      ? { "JPIP-cnew": `cid=${channel.cid},path=jpip,transport=${transport}${auxiliary}` }
      : {};
    try {
      await session.inTurn(channel, request.qid, async () => {
        this.clients.channel(channel.cid);
        const outline = await this.reopen(session);
        channel.type = chooseType(request, outline, channel.type ?? named?.type);
        const tcp = channel.link && { link: channel.link, isSuperseded: () => channel.urgency !== urgency };
        await this.responder.respond({ exchange, request, client: session, outline, type: channel.type, headers, tcp });
        for (const closed of request.cclose?.includes("*") ? session.channels.values() : closing)
          this.clients.closeChannel(closed);
      });
    } catch (error) {
      // The client never learns of a channel whose first request failed, and cannot mend a broken stream of chunks.
      if (exchange.response.headersSent ? channel.link : transport) this.clients.closeChannel(channel);
      throw error;
    }
  }

  /** What a client holds of a file that has changed is of no use, and it may not notice a new `tid`. */
  private async reopen(session: Session): Promise<Outline> {
    const found = await this.responder.open(session.asked).catch((error) => {
      if (statusOf(error) === 401) session.end("its key was withdrawn");
      if (!hasCode(error, "not-found", "bad-file")) throw error;
    });
    if (found?.target.tid === session.target.tid) return found.outline;
    session.end("its file changed");
    throw new SkyquiltError("changed", "The file has changed; open a new channel.");
  }

  private closeOnly(exchange: Exchange, cids: readonly string[]): void {
    if (cids.includes("*")) throw badArgument("cid", undefined, "a channel of the session that cclose=* ends");
    const channels = cids.map((cid) => this.clients.channel(cid));
    for (const channel of channels) this.clients.closeChannel(channel);
    const [{ type = TYPES[0], session }] = channels;
    const headers = { ...headersFor(session.target), "Content-Type": `image/${type}` };
    exchange.send(200, headers, endOfResponse(END.windowDone));
  }
}

function transportOf({ cnew }: JpipRequest): string | undefined {
  return cnew?.find((transport) => TRANSPORTS.includes(transport));
}

function chooseType({ types }: JpipRequest, { hasPackedHeaders }: Outline, remembered = TYPES[0]): Order["type"] {
  const offered = hasPackedHeaders ? TYPES.slice(1) : TYPES;
  const type = (types ?? [remembered]).find((wanted): wanted is Order["type"] => offered.some((it) => it === wanted));
  if (!type) throw new Refusal(415, `This target is served as ${offered.join(" or ")} only.`);
  return type;
}
