import { randomBytes } from "node:crypto";
import type { Socket } from "node:net";
import { SkyquiltError } from "../../base/errors.js";
import type { JpipSettings } from "../../config/settings/jpip.js";
import { Client } from "./client.js";
import type { Order, Target } from "./planner/tasks.js";
import type { TargetRequest } from "./targets.js";
import { TcpLink } from "./tcp-link.js";
import { Turns } from "./waiting.js";

export interface Channel {
  readonly cid: string;
  readonly session: Session;
  /** Where its data flows, if not in the HTTP replies. */
  readonly link: TcpLink | undefined;
  type: Order["type"] | undefined;
  lastQid: number | undefined;
  /** Counts the requests that would not wait. Each cuts short those before it. */
  urgency: number;
}

const MOST_CHANNELS = 64;
const MOST_WAITING_REQUESTS = 256;
/** How long a request waits for one with a lower `qid` that has not come. */
const QID_PATIENCE_SECONDS = 1;

/** Channels that share a cache model, and so answer one request at a time. */
export class Session extends Client {
  readonly asked: TargetRequest;
  readonly channels: Map<string, Channel> = new Map();
  private readonly settings: JpipSettings;
  private readonly turns: Turns = new Turns(1, MOST_WAITING_REQUESTS);
  private readonly sockets: Map<Socket, () => void> = new Map();
  private lastConnected: number = performance.now();
  private lastQid: number | undefined;

  constructor(target: Target, asked: TargetRequest, address: string, settings: JpipSettings) {
    super(target, "session", address, settings);
    this.asked = asked;
    this.settings = settings;
    this.onEnd(() => {
      for (const channel of this.channels.values()) channel.link?.close();
      for (const [socket, listener] of this.sockets) socket.off("close", listener);
    });
  }

  get secondsUnconnected(): number {
    return this.sockets.size > 0 ? 0 : (performance.now() - this.lastConnected) / 1000;
  }

  noteConnection(socket: Socket): void {
    if (this.sockets.has(socket) || socket.destroyed) return;
    const listener = (): void => {
      this.sockets.delete(socket);
      this.lastConnected = performance.now();
    };
    this.sockets.set(socket, listener);
    socket.setMaxListeners(0).once("close", listener);
  }

  openChannel(transport: string): Channel {
    if (this.channels.size >= MOST_CHANNELS)
      throw new SkyquiltError("overloaded", `A session has at most ${MOST_CHANNELS} channels.`);
    const cid = randomBytes(16).toString("hex");
    const link = transport === "http-tcp" ? new TcpLink(this, this.settings) : undefined;
    const channel = { cid, session: this, link, type: undefined, lastQid: undefined, urgency: 0 };
    this.channels.set(cid, channel);
    return channel;
  }

  /** Runs `task` once the requests before this one have been answered. */
  async inTurn(channel: Channel, qid: number | undefined, task: () => Promise<void>): Promise<void> {
    if (qid !== undefined) {
      // Some clients count for each channel, and some for the session.
      const isNext = (): boolean => qid <= (channel.lastQid ?? Infinity) + 1 || qid - 1 === this.lastQid;
      await this.changes.until(isNext, QID_PATIENCE_SECONDS);
      channel.lastQid = Math.max(qid, channel.lastQid ?? 0);
      this.lastQid = qid;
    }
    const answered = this.turns.take(task);
    this.changes.announce();
    return answered;
  }
}
