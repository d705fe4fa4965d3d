import { BlockList, isIPv4 } from "node:net";
import type { FastifyRequest } from "fastify";
import type { Settings } from "../../config/settings/tables.js";

/** It may be the client's own text, so it must be escaped. */
export interface PublicAddress {
  readonly scheme: string;
  /** With its port, if it has one. */
  readonly host: string;
  /** Empty, or with a slash at the start and none at the end. */
  readonly path: string;
}

const proxyLists = new WeakMap<Settings, BlockList>();

/** Where clients reach the service, with no slash at the end. */
export function publicUrl(request: FastifyRequest, settings: Settings): string {
  const { scheme, host, path } = publicAddress(request, settings);
  return `${scheme}://${host}${path}`;
}

export function publicAddress(request: FastifyRequest, settings: Settings): PublicAddress {
  if (settings.http.publicUrl) {
    const { protocol, host, pathname } = new URL(settings.http.publicUrl);
    return { scheme: protocol.slice(0, -1), host, path: trimmed(pathname) };
  }
  const {
    scheme,
    host,
    path = "",
  } = isFromTrustedProxy(request, settings) ? forwarded(request) : ({} as Partial<PublicAddress>);
  return {
    scheme: scheme ?? request.protocol,
    host: settings.globals.responseHostPort || host || request.host || ownHost(request),
    path: trimmed(`/${path}/${request.server.prefix}`),
  };
}

/** Who takes turns with whom: the peer, or the client that a trusted proxy names. */
export function clientOf(request: FastifyRequest, settings: Settings): string {
  const { headers, socket } = request;
  const named = headers["x-forwarded-for"] ?? /(?:^|[;,]\s*)for=([^;,]+)[^,]*$/i.exec(headers.forwarded ?? "")?.[1];
  const last = named && isFromTrustedProxy(request, settings) && String(named).split(",").at(-1)?.trim();
  return last || (socket.remoteAddress ?? "");
}

const trimmed = (path: string): string => path.replace(/\/+/g, "/").replace(/\/$/, "");
const familyOf = (address: string): "ipv4" | "ipv6" => (isIPv4(address) ? "ipv4" : "ipv6");

/** For HTTP/1.0, which need not name a host. */
function ownHost({ socket: { localAddress = "localhost", localPort } }: FastifyRequest): string {
  return `${localAddress.includes(":") ? `[${localAddress}]` : localAddress}:${localPort}`;
}

function isFromTrustedProxy({ socket: { remoteAddress } }: FastifyRequest, settings: Settings): boolean {
  let proxies = proxyLists.get(settings);
  if (!proxies) {
    proxies = new BlockList();
    for (const [address, bits] of settings.http.trustedProxies.map((network) => network.split("/")))
      proxies.addSubnet(address, Number(bits ?? (isIPv4(address) ? 32 : 128)), familyOf(address));
    proxyLists.set(settings, proxies);
  }
  return !!remoteAddress && proxies.check(remoteAddress, familyOf(remoteAddress));
}

/** Of a list, only the last entry is the trusted proxy's own. */
function forwarded({ headers, host: sentHost }: FastifyRequest): Partial<PublicAddress> {
  const last = (name: string): string | undefined =>
    String(headers[name] ?? "")
      .split(",")
      .at(-1)
      ?.trim() || undefined;
  const standard = (name: string): string | undefined =>
    new RegExp(`(?:^|;)\\s*${name}="?([^;"]+)`, "i").exec(last("forwarded") ?? "")?.[1];
  const scheme = /^https?$/.exec((last("x-forwarded-proto") ?? standard("proto") ?? "").toLowerCase())?.[0];
  const host = last("x-forwarded-host") ?? standard("host") ?? sentHost;
  const port = /^\d+$/.exec(last("x-forwarded-port") ?? "")?.[0];
  const suffix = port === (scheme === "https" ? "443" : "80") ? "" : `:${port}`;
  return { scheme, host: port ? host.replace(/:\d+$/, "") + suffix : host, path: last("x-forwarded-prefix") };
}
