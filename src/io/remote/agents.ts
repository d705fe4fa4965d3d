import { Agent } from "node:http";
import { Agent as SecureAgent } from "node:https";
import { isIP } from "node:net";
import { type ConnectionOptions, checkServerIdentity } from "node:tls";
import { ioError } from "../../base/errors.js";
import { requireLibrary } from "../../base/require-library.js";

/** A picture asks for all its files at once, and for a few ranges of each. */
const KEPT = { keepAlive: true, maxSockets: 128 };
const agents = new Map<string, Promise<Agent>>();

/** The connections to a URL's server, through the proxy that the environment names for it. */
export function agentFor(url: URL): Promise<Agent> {
  const proxy = getProxyForUrl(url.href);
  const key = url.protocol + proxy;
  const agent = agents.get(key) ?? createAgent(url.protocol === "https:", proxy);
  agents.set(key, agent);
  return agent;
}

/** Through a tunnel, Node would compare the certificate of a server that is named by its address with "localhost". */
export function identityCheckFor({ href, hostname }: URL): Pick<ConnectionOptions, "checkServerIdentity"> {
  const address = hostname.replace(/^\[|\]$/g, "");
  if (!isIP(address) || !getProxyForUrl(href)) return {};
  return { checkServerIdentity: (_, certificate) => checkServerIdentity(address, certificate) };
}

async function createAgent(isSecure: boolean, proxy: string): Promise<Agent> {
  if (!proxy) return isSecure ? new SecureAgent(KEPT) : new Agent(KEPT);
  if (!/^https?:/i.test(proxy) || !URL.canParse(proxy))
    throw ioError("use the proxy", "its variable is not an http:// or https:// URL");
  return isSecure
    ? new (await import("https-proxy-agent")).HttpsProxyAgent(proxy, KEPT)
    : new (await import("http-proxy-agent")).HttpProxyAgent(proxy, KEPT);
}

function getProxyForUrl(url: string): string {
  return (requireLibrary("proxy-from-env") as typeof import("proxy-from-env")).getProxyForUrl(url);
}
