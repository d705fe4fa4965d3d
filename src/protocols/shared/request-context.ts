import type { FastifyReply } from "fastify";
import { quote, SkyquiltError } from "../../base/errors.js";
import type { ServerState } from "../../catalog/server-state.js";
import { type Credentials, hasExpired, type Key, keysInQuery, matchingKeys, mayRead } from "../../layers/access.js";
import { useKeys } from "../../layers/key-use.js";
import { findLayer, findMapLayer, type Layer, listedLayers, requireMapLayer } from "../../layers/layers.js";
import { Parameters } from "./parameters.js";

/** A refusal that a client may answer by asking its user for a password. */
export class KeyNeeded extends SkyquiltError {
  constructor(message: string) {
    super("forbidden", message);
  }
}

export class WrongKey extends SkyquiltError {
  constructor(message: string) {
    super("forbidden", message);
  }
}

/** The layers as one request may see them. Routes find theirs here, and whatever depends on a key becomes private. */
export class RequestContext {
  readonly state: ServerState;
  private readonly reply: FastifyReply;
  private parsed: Parameters | undefined;

  /** `query` stands in for the URL's parameters. */
  constructor(state: ServerState, reply: FastifyReply, query?: Parameters) {
    this.parsed = query;
    this.state = state;
    this.reply = reply;
  }

  get query(): Parameters {
    this.parsed ??= Parameters.of(this.reply.request.url);
    return this.parsed;
  }

  findLayer(name: string): Layer | undefined {
    const layer = findLayer(this.state, name);
    return layer && this.admit(layer);
  }

  findMapLayer(name: string): Layer | undefined {
    const layer = findMapLayer(this.state, name);
    return layer && this.admit(layer);
  }

  requireMapLayer(name: string): Layer {
    return this.admit(requireMapLayer(this.state, name));
  }

  listedLayers(): Layer[] {
    const listed = listedLayers(this.state);
    if (!listed.some(({ isRestricted }) => isRestricted)) return listed;
    this.keepPrivate();
    useKeys(
      this.reply.request.raw,
      listed.flatMap(({ catalogs }) => catalogs),
      this.credentials(),
    );
    const allowed = listed.filter((layer) => this.allows(layer));
    // Browsers and ArcGIS send a password only once they have been refused.
    if (this.query.boolean("login") && !allowed.some(({ isRestricted }) => isRestricted))
      throw new KeyNeeded("Give a key as the password, with any user name.");
    return allowed;
  }

  /** Those of capabilities: all that are listed, or the one that the path names. */
  advertisedLayers(only: string | undefined): Layer[] {
    return only === undefined ? this.listedLayers() : [this.requireMapLayer(only)];
  }

  /** A link to advertise: `url` with these parameters, and with any key that came in the request's own. */
  link(url: string, ...parameters: (string | false | undefined)[]): string {
    const keys = keysInQuery(this.query.pairs).map((key) => `key=${encodeURIComponent(key)}`);
    const query = [...parameters, ...keys].filter(Boolean).join("&");
    return query ? `${url}?${query}` : url;
  }

  /** The same, ready for a client to append its parameters to. */
  prefix(url: string): string {
    const link = this.link(url);
    return `${link}${link === url ? "?" : "&"}`;
  }

  /** Throws unless the request may read every catalog of the layer. */
  admit(layer: Layer): Layer {
    if (!layer.isRestricted) return layer;
    this.keepPrivate();
    useKeys(this.reply.request.raw, layer.catalogs, this.credentials());
    if (this.allows(layer)) return layer;
    const lapsed = this.keysFor(layer.catalogs).find(hasExpired);
    if (lapsed) throw new WrongKey(`The key expired at ${lapsed.expires}.`);
    const { query, authorization = "" } = this.credentials();
    const name = quote(layer.name);
    if (keysInQuery(query).length > 0 || /^bearer /i.test(authorization))
      throw new WrongKey(`The key does not open ${name}.`);
    throw new KeyNeeded(`${name} needs its key: as ?key=, a bearer token, or the password of Basic authentication.`);
  }

  /** Undefined unless the address has a key, and that opens nothing. */
  keyProblem(): string | undefined {
    const keys = this.keysFor(this.state.settings.catalogs);
    if (keysInQuery(this.query.pairs).length === 0 || !keys.every(hasExpired)) return undefined;
    return keys.length > 0 ? `The key expired at ${keys[0].expires}.` : "The key opens no layer here.";
  }

  private keysFor(catalogs: Layer["catalogs"]): Key[] {
    return catalogs.flatMap((catalog) => matchingKeys(catalog, this.credentials()));
  }

  private allows({ catalogs }: Layer): boolean {
    return catalogs.every((catalog) => mayRead(catalog, this.credentials()));
  }

  private credentials(): Credentials {
    return { query: this.query.pairs, authorization: this.reply.request.headers.authorization };
  }

  private keepPrivate(): void {
    this.reply.header("cache-control", "private, no-cache").header("vary", "Authorization");
  }
}
