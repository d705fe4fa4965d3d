import { createServer as createHttpServer, type Server as HttpServer, type RequestListener } from "node:http";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { messageOf, SkyquiltError, systemCode } from "../../base/errors.js";
import type { JpipSettings } from "../../config/settings/jpip.js";
import { mostClients } from "./clients.js";
import { toMs } from "./waiting.js";

const LONGEST_HEAD = 64 * 1024;
const LONGEST_GREETING = 256;

/** One port for HTTP and for http-tcp's data. A method is in capitals and a channel's id is not, so one byte tells. */
export class Listener {
  private readonly settings: JpipSettings;
  private readonly http: HttpServer;
  private readonly front: Server;
  private readonly sockets: Set<Socket> = new Set();

  /** `onChannel` gets a paused socket, and returns whether it has taken it. */
  constructor(settings: JpipSettings, onRequest: RequestListener, onChannel: (cid: string, socket: Socket) => boolean) {
    this.settings = settings;
    const patience = toMs(settings.initialTimeout);
    const checking = Math.ceil(Math.min(patience / 4, 1000));
    const limits = { headersTimeout: patience, requestTimeout: patience, connectionsCheckingInterval: checking };
    this.http = createHttpServer({ ...limits, maxHeaderSize: LONGEST_HEAD, requireHostHeader: false }, onRequest);
    // A viewer may keep one connection for its whole session.
    this.http.keepAliveTimeout = toMs(Math.min(settings.time, 1e6));
    this.front = createServer({ noDelay: true }, (socket) => {
      this.sockets.add(socket);
      const timer = setTimeout(() => socket.destroy(), patience);
      socket.on("error", () => {});
      socket.on("close", () => {
        clearTimeout(timer);
        this.sockets.delete(socket);
      });
      let received: Buffer = Buffer.alloc(0);
      const sort = (bytes: Buffer): void => {
        received = Buffer.concat([received, bytes]);
        const text = received.toString("latin1", 0, LONGEST_GREETING);
        const [greeting, cid] = /^([\da-f]+)\r?\n(?:\r?\n)?/.exec(text) ?? [];
        if (!greeting && /^[\da-f]{1,64}\r?$/.test(text)) return;
        clearTimeout(timer);
        socket.off("data", sort).pause();
        socket.unshift(received.subarray(greeting?.length));
        if (!cid) {
          this.http.emit("connection", socket);
          socket.resume();
        } else if (!onChannel(cid, socket)) socket.destroy();
      };
      socket.on("data", sort);
    });
    this.front.maxConnections = 4 * mostClients(settings) + 256;
  }

  async listen(): Promise<AddressInfo> {
    const { port, address: host } = this.settings;
    await new Promise<void>((resolve, reject) => this.front.on("error", reject).listen({ port, host }, resolve)).catch(
      (error) => {
        const cause = systemCode(error) === "EADDRINUSE" ? "the port is in use" : messageOf(error);
        throw new SkyquiltError("io", `cannot listen for JPIP on ${host}:${port}: ${cause}`, { cause: error });
      },
    );
    // This starts the clock on slow requests.
    this.http.emit("listening");
    return this.front.address() as AddressInfo;
  }

  async close(): Promise<void> {
    this.http.close();
    for (const socket of this.sockets) socket.destroy();
    await new Promise((resolve) => this.front.close(resolve));
  }
}
