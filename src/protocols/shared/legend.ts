import type { FastifyReply } from "fastify";
import { quote, SkyquiltError } from "../../base/errors.js";
import { hashOf } from "../../base/hash.js";
import { RENDERER_VERSION } from "../../cache/renderer-version.js";
import type { ServerState } from "../../catalog/server-state.js";
import { DEFAULT_STYLE, plainStyle } from "../../config/settings/styles.js";
import type { Engine } from "../../engine/engine.js";
import { drawnStyle } from "../../layers/drawn-style.js";
import type { Layer } from "../../layers/layers.js";
import { findStyle, inStyle, styleNames } from "../../layers/selection.js";
import { type LegendStyle, legendSize } from "../../pipeline/legend.js";
import { runTask, sendDocument } from "./answer.js";
import type { RequestContext } from "./request-context.js";
import { selectedLayer } from "./selection.js";

/** A style, as it is advertised. */
export interface StyleMetadata {
  readonly name: string;
  readonly title: string;
  readonly legend?: { readonly href: string; readonly width: number; readonly height: number };
}

/** That of the top catalog which is drawn in the layer's style. The plain picture of a palette has its classes. */
export function legendOf(layer: Layer, state: ServerState): LegendStyle | undefined {
  const choice = layer.choices.find(({ style }) => style === (layer.styleName ?? DEFAULT_STYLE)) ?? layer.choices[0];
  const catalog = state.catalog(choice.catalog);
  const style = drawnStyle(catalog, choice) ?? plainStyle();
  if (style.stops.length > 0 || style.colormap) return style;
  const stops = catalog.snapshot.classes?.map(({ value, colour, label }) => ({ value, colour, label, to: undefined }));
  return stops && style.type === "bands" ? { ...style, type: "classes", stops } : undefined;
}

/** The default one first. */
export function styleMetadata(layer: Layer, base: string, context: RequestContext): StyleMetadata[] {
  return styleNames(layer).map((name, i) => {
    const style = findStyle(layer, name);
    const path = `${base}/layers/${encodeURIComponent(layer.name)}/legend.png`;
    const drawn = legendOf(inStyle(layer, name), context.state);
    const legend = drawn && { href: context.link(path, `style=${encodeURIComponent(name)}`), ...legendSize(drawn) };
    return { name, title: style?.title || (i === 0 ? "Default" : name), legend };
  });
}

export async function sendLegend(
  engine: Engine,
  reply: FastifyReply,
  named: Layer,
  context: RequestContext,
): Promise<FastifyReply> {
  const layer = selectedLayer(named, context);
  const style = legendOf(layer, context.state);
  if (!style)
    throw new SkyquiltError(
      "not-found",
      `That style of ${quote(layer.name)} has no legend; only colour maps, ramps and classes have one.`,
    );
  const etag = `"${hashOf(JSON.stringify([RENDERER_VERSION, style]))}"`;
  reply.header("etag", etag);
  if (reply.request.headers["if-none-match"]?.includes(etag)) return reply.code(304).send();
  return sendDocument(reply, {
    type: "image/png",
    body: Buffer.from(await runTask(engine, reply, "drawLegend", { style })),
  });
}
