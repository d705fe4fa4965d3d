import { badArgument } from "../../base/errors.js";
import { parseDecimal } from "../../base/text.js";
import { WGS84 } from "../../geo/crs.js";
import { pointsAlong } from "../../geo/geodesy.js";
import type { Point } from "../../geo/rect.js";
import { browsableCatalogs } from "../../layers/layers.js";
import type { PointReading } from "../../pipeline/points.js";
import { runTask } from "../shared/answer.js";
import type { Parameters } from "../shared/parameters.js";
import { measuredIn, type ValueCall } from "./call.js";
import type { PointAnswer, PointValues, ProfileAnswer } from "./shapes.js";

const [USUAL_SAMPLES, MOST_SAMPLES] = [200, 1000];

export async function point(call: ValueCall): Promise<PointAnswer> {
  const { engine, reply, context, layer } = call;
  const { query, state } = context;
  const coordinates: Point = [degrees(query, "lon", 360), degrees(query, "lat", 90)];
  const hasSeries = query.boolean("series");
  const { values, names } = measuredIn(call);
  const asked = { layers: layer.choices, values, crs: WGS84, points: [coordinates] };
  const [reading] = await runTask(engine, reply, "readPoints", asked, { state });
  const answer = { coordinates, band_names: names, ...valuesOf(reading, names, call) };
  if (!hasSeries) return answer;
  const { series, isComplete } = await runTask(engine, reply, "readSeries", asked, { state });
  return {
    ...answer,
    complete: isComplete,
    series: series.map(({ date, reading }) => ({ ...valuesOf(reading, names, call), date })),
  };
}

export async function profile(call: ValueCall, line: readonly Point[]): Promise<ProfileAnswer> {
  const { engine, reply, context, layer } = call;
  const samples = pointsAlong(line, context.query.integer("samples", 2, MOST_SAMPLES) ?? USUAL_SAMPLES);
  const { values, names } = measuredIn(call);
  const asked = { layers: layer.choices, values, crs: WGS84, points: samples.map((sample) => sample.point) };
  const readings = await runTask(engine, reply, "readPoints", asked, { state: context.state });
  return {
    band_names: names,
    samples: samples.map(({ point: coordinates, distance }, i) => ({
      distance,
      coordinates,
      values: valuesOf(readings[i], names, call).values,
    })),
  };
}

function valuesOf(reading: PointReading | undefined, names: readonly string[], { layer }: ValueCall): PointValues {
  const { results, scene, date } = reading ?? {};
  return {
    date,
    values: results?.map(({ value }) => value) ?? names.map(() => null),
    classes: results?.some(({ className }) => className)
      ? results.map(({ className }) => className ?? null)
      : undefined,
    source: scene && browsableCatalogs(layer).includes(scene.catalog) ? scene.name : undefined,
  };
}

function degrees(query: Parameters, name: string, most: number): number {
  const written = query.text(name);
  const value = parseDecimal(written ?? "");
  if (Math.abs(value) <= most) return value;
  throw badArgument(name, written, `degrees from -${most} to ${most}`);
}
