import type { FastifyReply } from "fastify";
import { quote, SkyquiltError } from "../../base/errors.js";
import { hashOf } from "../../base/hash.js";
import { RENDERER_VERSION } from "../../cache/renderer-version.js";
import type { StyleSettings } from "../../config/settings/styles.js";
import type { Engine } from "../../engine/engine.js";
import type { Layer } from "../../layers/layers.js";
import { findStyle, styleNames } from "../../layers/selection.js";
import { legendSize } from "../../pipeline/legend.js";
import { runTask, sendDocument } from "./answer.js";
import type { RequestContext } from "./request-context.js";

/** A style, as it is advertised. */
export interface StyleMetadata {
  readonly name: string;
  readonly title: string;
  readonly legend?: { readonly href: string; readonly width: number; readonly height: number };
}

const hasLegend = (style: StyleSettings | undefined): style is StyleSettings => style?.type === "ramp";

/** The default one first. */
export function styleMetadata(layer: Layer, base: string, context: RequestContext): StyleMetadata[] {
  return styleNames(layer).map((name, i) => {
    const style = findStyle(layer, name);
    const path = `${base}/layers/${encodeURIComponent(layer.name)}/legend.png`;
    const legend = hasLegend(style)
      ? { href: context.link(path, `style=${encodeURIComponent(name)}`), ...legendSize(style) }
      : undefined;
    return { name, title: style?.title || (i === 0 ? "Default" : name), legend };
  });
}

export async function sendLegend(
  engine: Engine,
  reply: FastifyReply,
  layer: Layer,
  asked: string | undefined,
): Promise<FastifyReply> {
  const style = findStyle(layer, asked);
  if (!hasLegend(style))
    throw new SkyquiltError("not-found", `That style of ${quote(layer.name)} has no legend; only a ramp has one.`);
  const etag = `"${hashOf(JSON.stringify([RENDERER_VERSION, style]))}"`;
  reply.header("etag", etag);
  if (reply.request.headers["if-none-match"]?.includes(etag)) return reply.code(304).send();
  return sendDocument(reply, {
    type: "image/png",
    body: Buffer.from(await runTask(engine, reply, "drawLegend", { style })),
  });
}
