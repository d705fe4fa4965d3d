// What the OGC API and the STAC API have in common.
import type { FastifyInstance, FastifyReply } from "fastify";
import { badArgument } from "../../base/errors.js";
import { firstDayOf, isDate, spanOf } from "../../base/periods.js";
import type { Engine } from "../../engine/engine.js";
import { type LayerMetadata, listedMetadata } from "../../layers/layer-metadata.js";
import { type RouteRequest, retryingOnChange, sendJson } from "./answer.js";
import { edgesOf, requireMetadata } from "./layer-grid.js";
import { publicUrl } from "./public-url.js";
import type { RequestContext } from "./request-context.js";
import { refuse } from "./status.js";

export const JSON_MEDIA = "application/json";
export const GEOJSON_MEDIA = "application/geo+json";
export const OPENAPI_MEDIA = "application/vnd.oai.openapi+json;version=3.0";

export interface ApiCall {
  readonly engine: Engine;
  readonly request: RouteRequest;
  readonly reply: FastifyReply;
  readonly context: RequestContext;
  /** Where clients reach the server. */
  readonly base: string;
}

export interface Link {
  readonly rel: string;
  readonly href: string;
  readonly type: string;
  readonly [more: string]: unknown;
}

/** It gives JSON, or nothing once it has replied itself. */
export type ApiHandler = (call: ApiCall) => Promise<object | undefined> | object;

export function apiRoute(
  app: FastifyInstance,
  engine: Engine,
  url: string,
  handle: ApiHandler,
  type: string = JSON_MEDIA,
  method: "GET" | "POST" = "GET",
): void {
  app.route({
    method,
    url,
    async handler(request: RouteRequest, reply) {
      try {
        const base = publicUrl(request, engine.state.settings);
        const found = await retryingOnChange(engine, reply, async (context) =>
          handle({ engine, request, reply, context, base }),
        );
        return found ? sendJson(reply, found, type) : reply;
      } catch (thrown) {
        const { code, message } = refuse(reply, thrown, engine.log);
        return sendJson(reply, {
          type: "about:blank",
          status: reply.statusCode,
          code,
          description: message,
          detail: message,
        });
      }
    },
  });
}

/** It passes a key on. */
export function linkTo(
  { context, base }: ApiCall,
  rel: string,
  path: string,
  type: string = JSON_MEDIA,
  ...parameters: string[]
): Link {
  return { rel, type, href: context.link(base + path, ...parameters) };
}

export async function listedCollections({ engine, context }: ApiCall): Promise<LayerMetadata[]> {
  await engine.measure(context.listedLayers(), context.state);
  return listedMetadata(context.listedLayers(), context.state);
}

export function namedCollection({ engine, request, context }: ApiCall): Promise<LayerMetadata> {
  return requireMetadata(engine, context.requireMapLayer(request.params.layer), context.state);
}

/** Its one box is in longitude and latitude. */
export function collectionOf({ layer, lonLat, extent, dates }: LayerMetadata): {
  id: string;
  title: string;
  description: string;
  extent: { spatial: object; temporal?: object };
} {
  const box =
    extent.tiled && extent.tiled.box.maxX > 180
      ? { ...lonLat, minX: extent.tiled.box.minX, maxX: extent.tiled.box.maxX - 360 }
      : lonLat;
  const last = dates.reduce((latest, date) => Math.max(latest, spanOf(date)[1]), -Infinity);
  const interval = dates.length > 0 && [[`${firstDayOf(dates[0])}T00:00:00Z`, instantOf(last)]];
  return {
    id: layer.name,
    title: layer.title,
    description: layer.abstract ?? layer.title,
    extent: { spatial: { bbox: [edgesOf(box)] }, temporal: interval ? { interval } : undefined },
  };
}

/** To the second. */
export function instantOf(time: number): string {
  return new Date(time).toISOString().replace(/\.\d+Z$/, "Z");
}

/** An instant, a date or an interval, in milliseconds with both ends included. */
export function parseDatetime(written: string): [first: number, last: number] {
  const ends = written.split("/").map((end) => {
    // An unescaped plus arrives as a space.
    const text = end.trim().replace(/ (?=\d\d:\d\d$)(?<=:\d\d[\d.]* )/, "+");
    if (text === "" || text === "..") return [-Infinity, Infinity];
    if (isDate(text)) return spanOf(text);
    const [, day = "", zone] =
      /^(\d{4}-\d\d-\d\d)[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[+-]\d\d:\d\d)?$/i.exec(text) ?? [];
    return Array(2).fill(isDate(day) ? Date.parse(zone ? text : `${text}Z`) : Number.NaN);
  });
  const [first, last] = [ends[0][0], ends[ends.length - 1][1]];
  if (ends.length <= 2 && first <= last) return [first, last];
  throw badArgument(
    "datetime",
    written,
    "a time such as 2021-06-15T12:00:00Z, or two with a slash between, the earlier first",
  );
}
