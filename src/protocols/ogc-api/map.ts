import { badArgument, SkyquiltError } from "../../base/errors.js";
import { isWithin } from "../../base/periods.js";
import type { OutputFormat } from "../../encode/encoder.js";
import { OUTPUT_FORMATS } from "../../encode/formats.js";
import type { Layer } from "../../layers/layers.js";
import { atTime } from "../../layers/selection.js";
import { varyingByAccept } from "../shared/html-page.js";
import { type ApiCall, namedCollection, parseDatetime } from "../shared/json-api.js";
import { edgesOf, inAxisOrder, pictureJob, uriOf } from "../shared/layer-grid.js";
import type { Parameters } from "../shared/parameters.js";
import { formatOfMediaType, longestSide, TILE_EXTENSIONS } from "../shared/picture-formats.js";
import { selectedLayer } from "../shared/selection.js";
import { sendPicture } from "../shared/send-picture.js";
import { TooLarge } from "../shared/status.js";
import { mapFrame, subsetsIn } from "./map-frame.js";

/** As `f` names them. A client that takes any gets the first. */
export const MAP_FORMATS: readonly OutputFormat[] = ["png", "jpeg", "webp", "tiff"];
const EXPOSED = "ETag, Retry-After, Content-Crs, Content-Bbox, Content-Datetime";

export async function sendMap(call: ApiCall): Promise<undefined> {
  const { engine, request, reply, context } = call;
  const { query, state } = context;
  const metadata = await namedCollection(call);
  const layer = chosenLayer(call, metadata.layer);
  const format = formatOf(call, request.params.extension, layer.holdsHeights);
  const frame = mapFrame(query, metadata);
  const [width, height] = (["width", "height"] as const).map((side) => longestSide(side, [layer], format));
  if (frame.width > width || frame.height > height)
    throw new TooLarge(`That map is ${frame.width} × ${frame.height} pixels; expected at most ${width} × ${height}.`);
  const background = await backgroundIn(query);
  const output = {
    format,
    quality: layer.settings.jpegQuality,
    background: background ?? 0xffffff,
    transparent: query.boolean("transparent") ?? background === undefined,
  };
  const job = pictureJob(layer, frame, output, state);
  reply
    .header("content-crs", `<${uriOf(frame.crs)}>`)
    .header("content-bbox", edgesOf(inAxisOrder(frame.box, frame.crs)).join());
  reply.header("access-control-expose-headers", EXPOSED);
  const time = layer.choices.find((choice) => choice.time)?.time;
  const dates = metadata.dates.filter((date) => isWithin(date, time));
  if (dates.length > 0) reply.header("content-datetime", [...new Set([dates[0], dates.at(-1)])].join("/"));
  await sendPicture(engine, reply, job);
  return undefined;
}

/** In the path's style, at the time of `datetime` or of `subset`. */
export function chosenLayer({ request, context }: ApiCall, named: Layer): Layer {
  const { query } = context;
  const { style } = request.params;
  if (style && style !== "default" && !named.styles.some(({ name }) => name === style))
    throw new SkyquiltError("not-found", badArgument("The style", style, "one that the collection lists").message);
  const written =
    query.text("datetime") ??
    subsetsIn(query)
      .get("time")
      ?.map((end) => (end === "*" ? ".." : end))
      .join("/");
  const days =
    written &&
    parseDatetime(written).map((time) => (Number.isFinite(time) ? new Date(time).toISOString().slice(0, 10) : ".."));
  return atTime(selectedLayer(named, context, style), days ? days.join("/") : undefined);
}

/** By `f` or the extension, and else by `Accept`. */
export function formatOf(
  { request, reply, context }: ApiCall,
  extension: string | undefined,
  isLossless: boolean,
): OutputFormat {
  const named = (context.query.text("f") ?? extension)?.trim().toLowerCase();
  if (named) {
    const format =
      TILE_EXTENSIONS.get(named) ??
      formatOfMediaType(named) ??
      formatOfMediaType(`image/${named.replace(/^(geo)?tiff?$/, "tiff")}`);
    if (!format) throw badArgument("f", named, `one of ${MAP_FORMATS.join(", ")}`);
    return format;
  }
  varyingByAccept(reply);
  const accepted = (request.headers.accept ?? "").split(",").map((one) => ({
    type: one.split(";")[0].trim().toLowerCase(),
    weight: Number(/;\s*q=([\d.]+)/.exec(one)?.[1] ?? 1),
  }));
  // Browsers name WebP before all else, and it is lossy, so a wildcard counts for PNG as much as anything does.
  const takesAny = accepted.some(({ type, weight }) => /^(\*|image)\/\*$/.test(type) && weight > 0);
  const weightOf = (format: OutputFormat): number =>
    accepted.find(({ type }) => type === OUTPUT_FORMATS[format].mediaType)?.weight ??
    Number(takesAny && format === "png") * (accepted.some(({ type }) => type === "image/webp") ? 1 : 0.001);
  const offered = MAP_FORMATS.filter((format) => !(isLossless && format === "jpeg"));
  return offered.reduce((best, format) => (weightOf(format) > weightOf(best) ? format : best));
}

async function backgroundIn(query: Parameters): Promise<number | undefined> {
  const name = query.text("bgcolor")?.trim().toLowerCase();
  if (!name || /^(0x|#)?[\da-f]{6}$/.test(name)) return query.colour("bgcolor");
  const { default: colours } = await import("color-name");
  if (!Object.hasOwn(colours, name)) throw badArgument("bgcolor", name, "0xRRGGBB, or a CSS name such as skyblue");
  return Buffer.from(colours[name as keyof typeof colours]).readUIntBE(0, 3);
}
