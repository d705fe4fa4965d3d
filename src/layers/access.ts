import { timingSafeEqual } from "node:crypto";
import { quote, SkyquiltError } from "../base/errors.js";
import { digestOfKey } from "../config/settings/access.js";
import type { CatalogSettings } from "../config/settings/tables.js";
import type { Layer } from "./layers.js";

const MOST_KEYS = 32;

/** The parts of a request that can hold a key. */
export interface Credentials {
  /** Decoded. */
  readonly query: Iterable<readonly [name: string, value: string]>;
  /** The Authorization header. */
  readonly authorization?: string;
}

/** The one rule for every protocol. The time that it takes tells nothing about the catalog's keys. */
export function mayRead({ access }: Pick<CatalogSettings, "access">, credentials: Credentials): boolean {
  if (!access) return true;
  let matches = 0;
  for (const key of keysIn(credentials)) {
    const sent = Buffer.from(digestOfKey(key));
    for (const { env, text } of access.keys) matches += Number(timingSafeEqual(sent, Buffer.from(env ?? text ?? "")));
  }
  return matches > 0;
}

/** There may be several, for a map of catalogs that have different ones. */
export function keysInQuery(query: Credentials["query"]): string[] {
  const keys = Array.from(query).filter(([name, value]) => name.toLowerCase() === "key" && value);
  return [...new Set(keys.map(([, value]) => value))].slice(0, MOST_KEYS);
}

function keysIn({ query, authorization = "" }: Credentials): Set<string> {
  // An unescaped plus, which generated keys often have, arrives as a space.
  const keys = new Set(keysInQuery(query).flatMap((key) => [key, key.replaceAll(" ", "+")]));
  const [, scheme, value] = /^(bearer|basic) +(.+)$/i.exec(authorization.trim()) ?? [];
  if (!scheme) return keys;
  if (scheme.toLowerCase() === "bearer") return keys.add(value);
  const pair = Buffer.from(value, "base64");
  const password = pair.subarray(pair.indexOf(":") + 1);
  // Clients disagree on the encoding.
  return keys.add(password.toString("utf8")).add(password.toString("latin1"));
}

/** A raster of values would be a way round a watermark. */
export function allowsRawValues({ watermarkPath, catalogs }: Layer): boolean {
  return !watermarkPath && catalogs.every(({ rawValues }) => rawValues);
}

export function refuseRawValues(layer: Layer): void {
  if (allowsRawValues(layer)) return;
  const cause = layer.watermarkPath ? "it has a Watermark" : "RawValues is off";
  throw new SkyquiltError("forbidden", `The values of ${quote(layer.name)} may not be downloaded: ${cause}.`);
}
