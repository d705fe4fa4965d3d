import type { Socket } from "node:net";
import { SkyquiltError } from "../../base/errors.js";
import type { JpipSettings } from "../../config/settings/jpip.js";
import type { Client } from "./client.js";
import { toMs } from "./waiting.js";

export const CHUNK_HEADER_BYTES = 8;

/** The connection that carries an http-tcp channel's data, in chunks whose headers the client sends back. */
export class TcpLink {
  private readonly client: Client;
  private readonly settings: JpipSettings;
  private readonly firstConnection: NodeJS.Timeout;
  private socket: Socket | undefined;
  private unacknowledged: { readonly bytes: number; readonly sentAt: number }[] = [];
  private bytesAhead = 0;
  private chunks = 0;
  private isClosed = false;
  /** The shortest wait for an acknowledgement, in seconds: the network's own delay, with nothing queued. */
  private roundTrip = Infinity;

  constructor(client: Client, settings: JpipSettings) {
    this.client = client;
    this.settings = settings;
    const giveUp = (): void => client.end("its http-tcp connection never came");
    this.firstConnection = setTimeout(giveUp, toMs(settings.completionTimeout)).unref();
  }

  /** Takes the place of any earlier one, because some clients connect anew for each response. */
  attach(socket: Socket): void {
    this.hangUp();
    this.socket = socket;
    let [received, isInPreamble] = [0, true];
    socket.on("data", (bytes: Buffer) => {
      if (this.socket !== socket) return;
      let at = 0;
      // A blank line may follow the channel's id, before any chunk could have been echoed.
      if (isInPreamble && bytes.toString("latin1", 0, 2) === "\r\n") at = 2;
      isInPreamble = false;
      for (received += bytes.length - at; received >= CHUNK_HEADER_BYTES; received -= CHUNK_HEADER_BYTES)
        this.acknowledge();
      this.client.changes.announce();
    });
    socket.on("drain", () => this.client.changes.announce());
    socket.on("close", () => this.socket === socket && this.forget());
    socket.resume();
    this.client.changes.announce();
  }

  async send(data: Buffer): Promise<void> {
    const bytes = data.length + CHUNK_HEADER_BYTES;
    const isReady = (): boolean => this.isClosed || this.hasRoomFor(bytes);
    await this.client.waitFor(isReady, this.settings.completionTimeout, "it stopped reading");
    if (this.isClosed) throw new SkyquiltError("aborted", "the channel has been closed");
    const header = Buffer.alloc(CHUNK_HEADER_BYTES);
    header.writeUInt16BE(bytes);
    header.writeUIntBE(this.chunks++, 2, 6);
    this.unacknowledged.push({ bytes, sentAt: performance.now() });
    this.bytesAhead += bytes;
    this.socket?.write(Buffer.concat([header, data]));
  }

  /** Ends a response that is under way, which would otherwise hold up the session's other channels. */
  close(): void {
    this.isClosed = true;
    this.hangUp();
    this.client.changes.announce();
  }

  /** What has been written still goes out, if the client takes it in time. */
  private hangUp(): void {
    clearTimeout(this.firstConnection);
    const { socket } = this;
    this.forget();
    if (!socket) return;
    const timer = setTimeout(() => socket.destroy(), toMs(this.settings.completionTimeout)).unref();
    socket.once("close", () => clearTimeout(timer)).end();
  }

  private hasRoomFor(bytes: number): boolean {
    if (!this.socket || this.socket.writableNeedDrain) return false;
    const [oldest] = this.unacknowledged;
    if (!oldest) return true;
    const { minRtt, maxRtt, maxRate } = this.settings;
    // Twice the network's delay keeps the line full; more would only delay the next window.
    const seconds = Math.min(maxRtt, Math.max(minRtt, Number.isFinite(this.roundTrip) ? 2 * this.roundTrip : 0));
    return this.bytesAhead + bytes <= seconds * maxRate && performance.now() - oldest.sentAt <= maxRtt * 1000;
  }

  private acknowledge(): void {
    const chunk = this.unacknowledged.shift();
    if (!chunk) return;
    this.bytesAhead -= chunk.bytes;
    this.roundTrip = Math.min(this.roundTrip, (performance.now() - chunk.sentAt) / 1000);
  }

  private forget(): void {
    this.socket = undefined;
    this.unacknowledged = [];
    this.bytesAhead = 0;
  }
}
