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

export type Key = NonNullable<CatalogSettings["access"]>["keys"][number];

/** The one rule for every protocol. */
export function mayRead(catalog: Pick<CatalogSettings, "access">, credentials: Credentials): boolean {
  return !catalog.access || matchingKeys(catalog, credentials).some((key) => !hasExpired(key));
}

/** Expired ones too. The time that it takes tells nothing about the catalog's other keys. */
export function matchingKeys({ access }: Pick<CatalogSettings, "access">, credentials: Credentials): Key[] {
  return Array.from(access ? keysIn(credentials) : []).flatMap((key) => {
    const sent = Buffer.from(digestOfKey(key));
    return access?.keys.filter(({ env, text }) => timingSafeEqual(sent, Buffer.from(env ?? text ?? ""))) ?? [];
  });
}

export function hasExpired({ expires }: Key): boolean {
  return !!expires && Date.now() > Date.parse(expires);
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
