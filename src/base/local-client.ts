import type { IncomingMessage } from "node:http";

const LOOPBACK = /^(::1$|(::ffff:)?127\.)/;
const LOCAL_NAME = /^(localhost|127(\.\d+){3}|\[::1\])(:\d+)?$/i;
const PROXY_HEADER = /^(forwarded|via|x-real-ip|x-forwarded-.*)$/;

/**
 * Whether someone at this machine sent the request. A proxy here, or a web page whose name points here, speaks for
 * someone else. nginx adds no header unless it is told to, but then it speaks HTTP/1.0, as no browser does.
 */
export function isLocalClient({ socket, headers, httpVersion }: IncomingMessage): boolean {
  const isProxied = httpVersion === "1.0" || Object.keys(headers).some((name) => PROXY_HEADER.test(name));
  return !isProxied && LOOPBACK.test(socket.remoteAddress ?? "") && LOCAL_NAME.test(headers.host ?? "");
}
