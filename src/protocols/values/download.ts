// Clip and ship: a box or a polygon of a layer, at full resolution.
import type { FastifyReply } from "fastify";
import { badArgument, quote, SkyquiltError } from "../../base/errors.js";
import { parseDecimal } from "../../base/text.js";
import { acrossAntimeridian } from "../../catalog/index/antimeridian.js";
import { boxIn, finestOf } from "../../catalog/index/extent.js";
import { stepSizes } from "../../geo/affine.js";
import { type Crs, findCrsByCode, getCrs, WEB_MERCATOR } from "../../geo/crs.js";
import { type Cutline, ringsAround } from "../../geo/cutline.js";
import { type Box, boxAround, intersectBoxes, overlaps, type Point } from "../../geo/rect.js";
import { nearest } from "../../geo/reproject.js";
import { densified } from "../../geo/rings.js";
import { type Shape, shapeOfBox, signedArea } from "../../geo/shapes.js";
import { refuseRawValues } from "../../layers/access.js";
import { type Layer, mosaicsAtTime } from "../../layers/layers.js";
import { nativeGrid } from "../../layers/native-grid.js";
import { watermarkOf } from "../../layers/watermark.js";
import { type Job, samplesJob } from "../../pipeline/job.js";
import { isEmpty, plan } from "../../pipeline/plan.js";
import { runTask, sendJson } from "../shared/answer.js";
import { checkBox } from "../shared/limits.js";
import { selectedLayer, selectedValues } from "../shared/selection.js";
import { attachment } from "../shared/send-file.js";
import { bytesOf, describeLayer, sendStreamed, sendValues, valuesJob } from "../shared/values.js";
import type { ValueCall } from "./call.js";
import type { DownloadEstimate } from "./shapes.js";
import { sendZip, sourcesIn } from "./source-zip.js";

const CONTENTS = { values: "values", picture: "picture", sources: "sources" } as const;
/** Some dozens of rows must fit in memory. */
const LONGEST_SIDE = 500_000;
const MOST_TRACED = 2 ** 18;

/** The call's layer is as the config has it. */
export async function download(call: ValueCall, zone?: Cutline): Promise<FastifyReply> {
  const { engine, reply, context } = call;
  const { query, state } = context;
  const content = query.choice("content", CONTENTS) ?? "values";
  const isEstimate = query.boolean("estimate");
  if (content === "values") refuseRawValues(call.layer);
  const layer = (content === "picture" ? selectedLayer : selectedValues)(call.layer, context);
  const nothing = (): FastifyReply => {
    if (isEstimate) return sendJson(reply, { bytes: 0 } satisfies DownloadEstimate);
    throw new SkyquiltError("not-found", `${quote(layer.name)} has no imagery in that area.`);
  };
  const region = regionOf({ ...call, layer }, zone);
  if (!region) return nothing();
  const { crs, box, shape } = region;
  if (content === "sources") {
    const files = await sourcesIn({ ...call, layer }, shape);
    if (files.length === 0) return nothing();
    const bytes = files.reduce((sum, { file }) => sum + file.size, 0);
    return isEstimate
      ? sendJson(reply, { bytes, files: files.length } satisfies DownloadEstimate)
      : sendZip(call, files);
  }

  const resolution = query.parsed("resolution", "a pixel's size in the units of crs", (text) =>
    parseDecimal(text) > 0 ? parseDecimal(text) : undefined,
  );
  const { transform, width, height } = nativeGrid(mosaicsAtTime(layer, state), state, crs, box, resolution);
  refuseTooLarge(layer, width, height);
  const layers = layer.choices.filter((choice) => mosaicsAtTime({ choices: [choice] }, state).length > 0);
  const grid: Job = { view: { kind: "grid", layers, crs: crs.id, transform, zone }, width, height };
  const job =
    content === "picture"
      ? { ...samplesJob(grid), watermark: watermarkOf([layer]) }
      : valuesJob(grid, await describeLayer(engine, reply, layer, state));
  const search = { layers, shape, limit: 1, isBrief: true };
  if (
    isEmpty(plan(job, engine.current.pipelines)) ||
    (await runTask(engine, reply, "searchItems", search, { state })).count === 0
  )
    return nothing();
  const { bands, type } = job.meaning;
  const raster = { width, height, bands, type, crs: crs.id, resolution: Math.max(...stepSizes(transform)) };
  if (isEstimate) return sendJson(reply, { bytes: bytesOf(job), raster } satisfies DownloadEstimate);
  reply.header("content-disposition", attachment(`${layer.name}.tif`));
  return (content === "picture" ? sendStreamed : sendValues)(engine, reply, layer, job);
}

/** Undefined if it misses the layer. `shape` is in degrees, and is left out where the region is too large to have one. */
function regionOf(
  { layer, context: { query, state } }: ValueCall,
  zone?: Cutline,
): { crs: Crs; box: Box; shape?: Shape } | undefined {
  const mosaics = mosaicsAtTime(layer, state);
  if (mosaics.length === 0) return undefined;
  const crs =
    query.parsed("crs", "a known code, such as EPSG:3857", (code) =>
      findCrsByCode(code.replace(/^(?=\d+$)/, "EPSG:")),
    ) ?? getCrs(finestOf(mosaics).crs);
  const reach = boxIn(mosaics, crs);
  if (!reach) throw badArgument("crs", crs.id, "one in which the layer has a place");
  const whole = acrossAntimeridian(reach, mosaics, crs);
  if (zone) {
    const tolerance = Math.max(whole.maxX - whole.minX, whole.maxY - whole.minY) / 1e7;
    const rings = ringsAround(zone, whole, crs, tolerance, MOST_TRACED).filter(
      (ring) => ring.length > 2 && overlaps(boxAround(ring), whole),
    );
    if (rings.length === 0) return undefined;
    const turn = Math.sign(signedArea(rings[0]));
    const outer = rings.filter((ring) => Math.sign(signedArea(ring)) === turn);
    return { crs, box: intersectBoxes(boxAround(rings.flat()), whole), shape: inDegrees(outer, crs) };
  }
  const edges = query.numbers("bbox", 4, `four numbers in ${crs.id}: west,south,east,north`);
  if (!edges) return { crs, box: whole };
  const [minX, minY, east, maxY] = edges;
  const maxX = east < minX && crs.period ? east + crs.period : east;
  const box = checkBox("bbox", query.text("bbox"), { minX, minY, maxX, maxY }, 1, 1);
  if (!crs.period && !overlaps(box, whole)) return undefined;
  const [[ring]] = shapeOfBox(crs.period ? box : intersectBoxes(box, whole)).polygons;
  return { crs, box, shape: inDegrees([densified(ring, 16)], crs) };
}

/** Across the antimeridian, longitudes run on. */
function inDegrees(rings: readonly (readonly Point[])[], crs: Crs): Shape | undefined {
  const period = crs.geographic || crs.id === WEB_MERCATOR ? crs.period : undefined;
  const polygons: Point[][][] = [];
  for (const ring of rings) {
    const points: Point[] = [];
    for (const [x, y] of ring) {
      const place = crs.toWgs84(x, y);
      if (!place) return undefined;
      points.push([nearest(place[0], period ? (360 * x) / period : (points.at(-1) ?? place)[0], 360), place[1]]);
    }
    const { minX, maxX } = boxAround(points);
    // It may lie around a pole.
    if (!period && maxX - minX >= 180) return undefined;
    polygons.push([[...points, points[0]]]);
  }
  return { polygons, lines: [] };
}

function refuseTooLarge(
  { name, settings: { sizeConstraint: most, download } }: Layer,
  width: number,
  height: number,
): void {
  const { maxMegapixels = 0 } = download ?? {};
  if (width <= most.width && height <= most.height) return;
  if (width * height <= 1e6 * maxMegapixels && Math.max(width, height) <= LONGEST_SIDE) return;
  const limit = maxMegapixels
    ? `${maxMegapixels} megapixels, and ${LONGEST_SIDE} a side`
    : `${most.width} × ${most.height}`;
  throw new SkyquiltError(
    "bad-argument",
    `That is ${width} × ${height} pixels of ${quote(name)}; expected at most ${limit}. Choose a smaller area or a coarser resolution.`,
  );
}
