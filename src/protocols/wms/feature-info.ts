import type { FastifyReply } from "fastify";
import { badArgument, quote } from "../../base/errors.js";
import type { Engine } from "../../engine/engine.js";
import { apply, northUp } from "../../geo/affine.js";
import { sendFeatureInfo } from "../shared/feature-info.js";
import { OwsError } from "../shared/ows-error.js";
import type { Parameters } from "../shared/parameters.js";
import type { RequestContext } from "../shared/request-context.js";
import { drawnLayers, layersIn, mapView, side } from "./get-map.js";
import type { WmsVersion } from "./version.js";

/** No picture is drawn, so the map may be as large as any screen. */
const LONGEST_SIDE = 2 ** 20;

export function featureInfo(
  engine: Engine,
  reply: FastifyReply,
  version: WmsVersion,
  context: RequestContext,
): Promise<FastifyReply> {
  const { query } = context;
  const drawn = drawnLayers(query, context);
  const queried = layersIn(query, "QUERY_LAYERS", context).map(({ name }) => {
    const layer = drawn.find((one) => one.name === name);
    if (!layer) throw new OwsError("LayerNotDefined", `QUERY_LAYERS: ${quote(name)} is not among LAYERS.`);
    return layer;
  });
  const [width, height] = [side(query, "WIDTH", LONGEST_SIDE), side(query, "HEIGHT", LONGEST_SIDE)];
  const { crs, box } = mapView(query, version, drawn, width, height);

  const [across, down] =
    version === "1.3.0"
      ? [
          ["I", "X"],
          ["J", "Y"],
        ]
      : [
          ["X", "I"],
          ["Y", "J"],
        ];
  const point = apply(northUp(box, width, height), pixel(query, across, width) + 0.5, pixel(query, down, height) + 0.5);
  return sendFeatureInfo(engine, reply, queried, { crs, point }, query, "INFO_FORMAT");
}

function pixel(query: Parameters, [name, otherName]: string[], size: number): number {
  const written = query.text(name) ?? query.text(otherName);
  if (written && /^\d+(\.\d*)?$/.test(written) && Number(written) < size) return Math.floor(Number(written));
  throw new OwsError("InvalidPoint", badArgument(name, written, `an integer from 0 to ${size - 1}`).message);
}
