import type { FastifyReply } from "fastify";
import { badArgument } from "../../base/errors.js";
import type { Engine } from "../../engine/engine.js";
import type { LayerMetadata } from "../../layers/layer-metadata.js";
import type { Layer } from "../../layers/layers.js";
import { LARGEST_BODY } from "../shared/body.js";
import type { Frame } from "../shared/layer-grid.js";
import type { Parameters } from "../shared/parameters.js";
import type { RequestContext } from "../shared/request-context.js";

/** LERC 2 needs 10.5. From 10.81 on, clients expect resources that there are not. */
export const CURRENT_VERSION = 10.71;

export type ServiceType = "ImageServer" | "MapServer";

/** One request to a service. */
export interface Call {
  readonly engine: Engine;
  readonly reply: FastifyReply;
  readonly context: RequestContext;
  readonly query: Parameters;
  readonly params: Readonly<Record<string, string>>;
  readonly type: ServiceType;
  readonly layer: Layer;
  readonly metadata: LayerMetadata;
  /** The service's CRS and extent. */
  readonly frame: Frame;
  /** Whether the service is the layer's `-terrain`. */
  readonly isTerrain: boolean;
}

/** It gives JSON, or nothing once it has replied itself. */
export type Operation = (call: Call) => Promise<object | undefined> | object;

export type Json = Readonly<Record<string, unknown>>;

/** Its members' names are in lower case, since clients spell them in many ways. */
export function jsonParameter(query: Parameters, name: string, expected = "JSON"): Json | undefined {
  const text = query.text(name, LARGEST_BODY);
  try {
    return text === undefined ? undefined : membersOf(JSON.parse(text));
  } catch {
    throw badArgument(name, text, expected);
  }
}

export function membersOf(value: unknown): Json {
  return Object.fromEntries(Object.entries(value ?? {}).map(([name, own]) => [name.toLowerCase(), own]));
}
