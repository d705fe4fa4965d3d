import { quote, SkyquiltError } from "../../base/errors.js";
import type { JpipSettings } from "../../config/settings/jpip.js";
import type { Client, ClientRecord } from "./client.js";
import { type Channel, Session } from "./session.js";

const DEFAULT_CLIENTS = 1000;
const DEFAULT_SOURCES = 6000;
const ABANDONED_AFTER_SECONDS = 60;

export const mostClients = ({ clients, sources }: JpipSettings): number => clients ?? sources ?? DEFAULT_CLIENTS;

/** Who is being served, within the limits, and who was. */
export class Clients {
  private readonly settings: JpipSettings;
  private readonly onEnd: (record: ClientRecord) => void;
  private readonly active: Set<Client> = new Set();
  private readonly channels: Map<string, Channel> = new Map();
  /** How many clients each file has. */
  private readonly users: Map<string, number> = new Map();
  private readonly history: ClientRecord[] = [];

  constructor(settings: JpipSettings, onEnd: (record: ClientRecord) => void) {
    this.settings = settings;
    this.onEnd = onEnd;
  }

  /** Makes a client of that file, if there is room. */
  admit<Kind extends Client>(tid: string, make: () => Kind): Kind {
    if (this.whyFull(tid)) {
      for (const client of this.active)
        if (client instanceof Session && client.secondsUnconnected >= ABANDONED_AFTER_SECONDS) client.end("abandoned");
      const why = this.whyFull(tid);
      if (why) throw new SkyquiltError("overloaded", `The server has as many ${why} as it allows.`);
    }
    const client = make();
    this.active.add(client);
    this.users.set(tid, (this.users.get(tid) ?? 0) + 1);
    client.onEnd(() => {
      this.active.delete(client);
      const left = (this.users.get(tid) as number) - 1;
      if (left > 0) this.users.set(tid, left);
      else this.users.delete(tid);
      if (client instanceof Session) for (const cid of client.channels.keys()) this.channels.delete(cid);
      if (this.history.push(client.record) > this.settings.history) this.history.shift();
      this.onEnd(client.record);
    });
    return client;
  }

  openChannel(session: Session, transport: string): Channel {
    session.check();
    const channel = session.openChannel(transport);
    this.channels.set(channel.cid, channel);
    return channel;
  }

  find(cid: string): Channel | undefined {
    return this.channels.get(cid);
  }

  channel(cid: string): Channel {
    const channel = this.channels.get(cid);
    if (!channel) throw new SkyquiltError("overloaded", `There is no channel ${quote(cid)}; open one with cnew.`);
    return channel;
  }

  closeChannel({ cid, session, link }: Channel): void {
    link?.close();
    this.channels.delete(cid);
    session.channels.delete(cid);
    if (session.channels.size === 0) session.end("closed");
  }

  records(): { active: ClientRecord[]; history: readonly ClientRecord[] } {
    return {
      active: Array.from(this.active, ({ record, age }) => ({ ...record, seconds: age })),
      history: this.history,
    };
  }

  endAll(): void {
    for (const client of this.active) client.end("the server stopped");
  }

  private whyFull(tid: string): string | undefined {
    if (this.active.size >= mostClients(this.settings)) return "clients";
    return !this.users.has(tid) && this.users.size >= (this.settings.sources ?? DEFAULT_SOURCES)
      ? "files in use"
      : undefined;
  }
}
