import type { Server, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { HotAnswers } from "./hot-answers.js";

/** It leans on how Node's HTTP server listens to a socket, which is not promised. */
const TESTED_MAJORS: readonly number[] = [20, 24];
const LONGEST_REQUEST = 8192;
/** One whole request and nothing more, in the strictest spelling. */
const PLAIN_GET = /^GET (\/[!-~]*) HTTP\/1\.1\r\n(?:[\w-]+:[\t -~]*\r\n)+\r\n$/;
/** With one of these, a request may go on past its headers, or be the connection's last. */
const FRAMING = /\n(?:content-length|transfer-encoding|upgrade|expect|(?:proxy-)?connection(?!: keep-alive\r)):/i;
const CONDITIONAL = /\nif-none-match:/i;
const HOST = /\nhost:/i;

/**
 * Repeats hot answers straight from the socket, since Node's request and response objects cost as much as all the rest.
 * Whatever else arrives goes on to Node's parser, and so does a connection's first request, which starts its timers.
 */
export function addShortcut(server: Server, hotAnswers: HotAnswers, isOn: () => boolean): void {
  if (!TESTED_MAJORS.includes(Number.parseInt(process.versions.node, 10))) return;
  const latest = new WeakMap<Socket, ServerResponse>();
  server.prependListener("request", ({ socket }, response) => latest.set(socket, response));
  const lastLines = lastLinesOf(server);

  server.on("connection", (socket: Socket) => {
    const parsers = socket.listeners("data") as ((bytes: Buffer) => void)[];
    if (parsers.length !== 1 || !isOn()) return;
    // Once anything but a plain request has come, only the parser knows where the next one starts.
    let isInStep = true;
    socket.off("data", parsers[0]).on("data", (bytes: Buffer) => {
      const text = isInStep && bytes.length <= LONGEST_REQUEST ? bytes.toString("latin1") : "";
      const url = PLAIN_GET.exec(text)?.[1];
      isInStep = url !== undefined && !FRAMING.test(text) && HOST.test(text);
      const isIdle = latest.get(socket)?.writableFinished && socket.writable && socket.writableLength === 0;
      const hot = isInStep && isIdle && !CONDITIONAL.test(text) && hotAnswers.repeat({ socket, method: "GET", url });
      if (hot) {
        socket.cork();
        socket.write(hot.head + lastLines(), "latin1");
        socket.write(hot.body);
        socket.uncork();
      } else {
        latest.delete(socket);
        parsers[0](bytes);
      }
    });
  });
}

/** The headers that Node would add. */
function lastLinesOf({ keepAliveTimeout }: Server): () => string {
  const keepAlive = `Connection: keep-alive\r\nKeep-Alive: timeout=${Math.floor(keepAliveTimeout / 1000)}\r\n\r\n`;
  let [second, lines] = [0, ""];
  return () => {
    const now = Math.floor(Date.now() / 1000);
    if (now !== second) [second, lines] = [now, `Date: ${new Date(now * 1000).toUTCString()}\r\n${keepAlive}`];
    return lines;
  };
}
