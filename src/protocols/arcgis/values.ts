// `identify` and `getSamples`.
import { badArgument } from "../../base/errors.js";
import { parseDecimal } from "../../base/text.js";
import type { Box, Point } from "../../geo/rect.js";
import { isInside } from "../../geo/shapes.js";
import { browsableChoices, type Layer } from "../../layers/layers.js";
import { withoutStyle } from "../../layers/selection.js";
import { computedValues } from "../../pipeline/computed-values.js";
import type { PointReading } from "../../pipeline/points.js";
import { isFloat } from "../../raster/sample-types.js";
import { runTask } from "../shared/answer.js";
import { describeLayer, refuseIncomplete } from "../shared/values.js";
import type { Call } from "./call.js";
import { boxOfGeometry, crsParameter, type Geometry, geometryParameter, inDegrees, referenceOf } from "./geometry.js";
import { featureSet } from "./query.js";
import { selectionOf } from "./selection.js";

const [USUAL_SAMPLES, MOST_SAMPLES] = [100, 1000];
const MOST_CATALOG_ITEMS = 100;

interface Reading extends Pick<PointReading, "scene"> {
  readonly values: readonly (number | null)[];
  readonly names: readonly string[];
  readonly className?: string;
}

/** Both kinds of service answer both forms, since clients mix them up. */
export async function identify(call: Call): Promise<object> {
  const { engine, reply, query, context, type } = call;
  const geometry = geometryIn(call);
  const { minX, minY, maxX, maxY } = boxOfGeometry(geometry);
  const point: Point = [(minX + maxX) / 2, (minY + maxY) / 2];
  const {
    layer,
    readings: [reading],
  } = await read(call, geometry, [point]);
  const value = reading?.values.map((one) => one ?? "NoData").join(", ") ?? "NoData";
  const bands = reading?.names.map((name, i) => [name, `${reading.values[i] ?? "NoData"}`]) ?? [];
  const attributes = {
    "Pixel Value": value,
    ...Object.fromEntries(bands),
    Class: reading?.className,
    Name: reading?.scene?.name,
  };
  const results = reading
    ? [{ layerId: 0, layerName: layer.title, displayFieldName: "Pixel Value", value, attributes }]
    : [];
  if (type === "MapServer") return { results };

  const layers = query.boolean("returnCatalogItems") === false ? [] : browsableChoices(layer);
  const shape = inDegrees({ ...geometry, kind: "points", parts: [[point]] });
  const search = { layers, shape, rule: layers[0]?.rule, limit: MOST_CATALOG_ITEMS };
  const { items } = await runTask(engine, reply, "searchItems", search, { state: context.state });
  return {
    ...{ objectId: 0, name: "Pixel", value, properties: null },
    location: { x: point[0], y: point[1], spatialReference: referenceOf(geometry.crs) },
    catalogItems: layers.length > 0 ? featureSet(items, geometry.crs, query.boolean("returnGeometry") ?? true) : null,
    catalogItemVisibilities: items.map(({ id }) => Number(id === reading?.scene?.id)),
    results: query.text("mapExtent") ? results : undefined,
  };
}

export async function getSamples(call: Call): Promise<object> {
  const geometry = geometryIn(call);
  const points = samplePoints(call, geometry);
  const { readings } = await read(call, geometry, points);
  const spatialReference = referenceOf(geometry.crs);
  const samples = readings.map((reading, i) => ({
    location: { x: points[i][0], y: points[i][1], spatialReference },
    locationId: i,
    value: reading?.values.map((one) => one ?? "NaN").join(" ") ?? "",
    rasterId: reading?.scene?.id,
    resolution: reading?.scene?.pixelSize,
  }));
  return { samples };
}

function geometryIn({ query, frame }: Call): Geometry {
  const geometry = geometryParameter(query, "geometry", crsParameter(query, "sr") ?? frame.crs);
  if (!geometry) throw badArgument("geometry", undefined, "x,y, or a geometry in JSON");
  return geometry;
}

/** The values are those that `exportImage` gives: a file's own samples, with no scale applied. */
async function read(
  call: Call,
  { crs }: Geometry,
  points: readonly Point[],
): Promise<{ layer: Layer; readings: (Reading | undefined)[] }> {
  const {
    engine,
    reply,
    context: { state },
  } = call;
  const { layer: selected, bands } = selectionOf(call, true);
  const layer = selected.holdsHeights ? withoutStyle(selected) : selected;
  refuseIncomplete(layer, state);
  const values = computedValues(layer.choices, state, true);
  const { values: stored, info } = await describeLayer(engine, reply, layer, state);
  const found = await runTask(
    engine,
    reply,
    "readPoints",
    { layers: layer.choices, values, crs: crs.id, points },
    { state },
  );
  const listed = browsableChoices(layer).map(({ catalog }) => catalog);
  const readings = found.map((reading): Reading | undefined => {
    const results = reading?.results.map((result, band) => {
      const [scale, offset] = (!stored.maths && info.scaling?.[band]) || [1, 0];
      const sample = result.value === null ? null : (result.value - offset) / scale;
      return { ...result, value: sample === null || isFloat(info.type) ? sample : Math.round(sample) };
    });
    const kept = results && (bands?.map((band) => results[band]) ?? results);
    return (
      kept && {
        values: kept.map(({ value }) => value),
        names: kept.map(({ name }) => name),
        className: kept.find(({ className }) => className)?.className,
        scene: listed.includes(reading?.scene?.catalog ?? "") ? reading?.scene : undefined,
      }
    );
  });
  return { layer, readings };
}

/** `sampleDistance` is in the geometry's own units. */
function samplePoints({ query }: Call, geometry: Geometry): Point[] {
  const { kind, parts } = geometry;
  const count = query.integer("sampleCount", 1, MOST_SAMPLES) ?? USUAL_SAMPLES;
  const distance = query.parsed("sampleDistance", "a distance above 0", (text) =>
    parseDecimal(text) > 0 ? parseDecimal(text) : undefined,
  );
  const points =
    kind === "points"
      ? parts.flat()
      : kind === "paths"
        ? along(parts, count, distance)
        : within(parts, boxOfGeometry(geometry), count, distance);
  if (!points || points.length > MOST_SAMPLES)
    throw badArgument(
      distance ? "sampleDistance" : "geometry",
      distance ?? points?.length,
      `one that gives at most ${MOST_SAMPLES} samples`,
    );
  return points;
}

function along(paths: Geometry["parts"], count: number, distance?: number): Point[] | undefined {
  const sides = paths.flatMap((path) =>
    path.slice(1).map((to, i) => ({ from: path[i], to, length: Math.hypot(to[0] - path[i][0], to[1] - path[i][1]) })),
  );
  const total = sides.reduce((sum, { length }) => sum + length, 0);
  if (total === 0) return [paths[0][0]];
  const step = distance ?? total / Math.max(1, count - 1);
  const wanted = distance ? Math.floor(total / step + 1e-9) + 1 : count;
  if (!(wanted <= MOST_SAMPLES)) return undefined;
  let [side, before] = [0, 0];
  return Array.from({ length: wanted }, (_, i): Point => {
    while (side + 1 < sides.length && before + sides[side].length < i * step) before += sides[side++].length;
    const { from, to, length } = sides[side];
    const share = (i * step - before) / length || 0;
    return [from[0] + (to[0] - from[0]) * share, from[1] + (to[1] - from[1]) * share];
  });
}

/** On a square grid, which has about `count` points in the box. */
function within(
  rings: Geometry["parts"],
  { minX, minY, maxX, maxY }: Box,
  count: number,
  distance?: number,
): Point[] | undefined {
  const step = distance ?? Math.sqrt(((maxX - minX) * (maxY - minY)) / count);
  const [columns, rows] = [maxX - minX, maxY - minY].map((span) => Math.max(1, Math.floor(span / step + 1e-9) || 1));
  if (!(columns * rows <= 4 * MOST_SAMPLES)) return undefined;
  const grid = Array.from(
    { length: columns * rows },
    (_, i): Point => [
      minX + (((i % columns) + 0.5) * (maxX - minX)) / columns,
      maxY - ((Math.floor(i / columns) + 0.5) * (maxY - minY)) / rows,
    ],
  );
  return grid.filter((point) => isInside(point, rings));
}
