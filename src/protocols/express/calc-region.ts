import type { FastifyReply } from "fastify";
import { parseDecimal } from "../../base/text.js";
import { applyToBox, invert } from "../../geo/affine.js";
import { imageDetails } from "./attributes.js";
import type { Call } from "./call.js";
import { sendEnvelope } from "./envelope.js";
import { nextView } from "./geometry.js";
import { regionOf, targetOf, wholeOf } from "./get-image.js";
import { findSubject, toPixels } from "./subject.js";

const LEVEL_STEPS = { pan: 0, zoomin: -1, zoomout: 1 };
const FARTHEST_CLICK = 1e6;

export async function calcRegion(call: Call): Promise<FastifyReply> {
  const { query, context } = call;
  const subject = findSubject(query, context);
  const region = regionOf(query, subject) ?? wholeOf(subject);
  const target = targetOf(query, subject, (region.maxX - region.minX) / (region.maxY - region.minY));
  const [x, y] = ["x", "y"].map((name) =>
    query.parsed(name, "a position in the view, in pixels", (value) =>
      Math.abs(parseDecimal(value)) <= FARTHEST_CLICK ? Number(value) : undefined,
    ),
  );
  const view = nextView(
    subject,
    region,
    target,
    [x ?? target.width / 2, y ?? target.height / 2],
    query.choice("cmd", LEVEL_STEPS) ?? 0,
  );
  const isGeo = query.boolean("geo");
  const { minX, minY, maxX, maxY } = applyToBox(invert(toPixels(isGeo, subject)), view);
  const edges = isGeo ? [minX, maxY, maxX, minY] : [minX, minY, maxX, maxY];
  return sendEnvelope(call, await imageDetails(call, subject, edges.map((edge) => edge.toFixed(10)).join()));
}
