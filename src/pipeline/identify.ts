import { filesOf, type Item } from "../catalog/index/item.js";
import { readingAll } from "../formats/open.js";
import { apply, invert } from "../geo/affine.js";
import { getCrs } from "../geo/crs.js";
import { boxAround, intersect, type Point, type Rect } from "../geo/rect.js";
import { projector } from "../geo/reproject.js";
import type { LayerChoice } from "../layers/layer-choice.js";
import { Raster } from "../raster/raster.js";
import type { ImageInfo } from "../stages/image-info.js";
import { opsFor } from "../stages/ops-for.js";
import { measuresSlopes } from "../stages/paint/painter.js";
import { mapPoint } from "../stages/placement.js";
import type { ReadContext } from "../stages/read-context.js";
import type { Stage } from "../stages/stage.js";
import type { CatalogMember } from "./catalog-members.js";
import type { CatalogPipeline } from "./catalog-pipeline.js";
import { readerOf } from "./open-images.js";
import type { Pipelines } from "./pipelines.js";
import { type NamedValue, sceneValuesAt, shortestFloat } from "./points.js";
import type { MosaicSource } from "./sources.js";
import { sourceOf } from "./sources.js";

export interface PointQuery {
  /** The top one first. */
  readonly layers: readonly LayerChoice[];
  readonly crs: string;
  readonly point: Point;
  /** The most files to report. */
  readonly count: number;
}

/** One file's pixel. */
export interface Sample {
  readonly catalog: string;
  readonly path: string;
  readonly date?: string;
  readonly column: number;
  readonly row: number;
  /** The file's own, one for each band. Text stands for what JSON has no number for, such as NaN. */
  readonly values: readonly (number | string)[];
  /** What the file says that they mean: each band's name and scaled value, and the class. */
  readonly meaning: Readonly<Record<string, number | string>>;
}

/** The files that the map shows at a point, and those that they hide, the top one first. */
export async function identify(query: PointQuery, pipelines: Pipelines, context: ReadContext): Promise<Sample[]> {
  const samples: Sample[] = [];
  for (const choice of query.layers) {
    const isFirst = (): boolean => samples.at(-1)?.catalog !== choice.catalog;
    const found = new Set<string>();
    const { mosaics, style } = sourceOf(choice, pipelines);
    for (const source of mosaics) {
      // Pixels near no-data show only where the catalog has nothing else.
      if (source.isUnderlay && !isFirst()) break;
      for await (const { item, pixel, isUnderlay } of membersAt(source, query, context)) {
        if (found.has(item.path) || (isUnderlay && !isFirst())) continue;
        found.add(item.path);
        const valuesOf = (asked: LayerChoice): Promise<NamedValue[]> =>
          sceneValuesAt(asked, { item, index: source.index }, query, pipelines, context);
        const { values, meaning } = item.scene
          ? describeScene(item, await valuesOf({ catalog: choice.catalog }))
          : await valuesAt(source.pipeline, item, pixel, context);
        const isDerived = style && (style.expression || style.type === "classes" || measuresSlopes(style));
        const painted = isDerived ? describePainted(await valuesOf(choice)) : {};
        samples.push({
          catalog: choice.catalog,
          path: item.path,
          date: item.date,
          column: pixel.x,
          row: pixel.y,
          values,
          meaning: { ...meaning, ...painted },
        });
        if (samples.length === query.count) return samples;
      }
    }
  }
  return samples;
}

/** Those that have imagery there, as the mosaic stacks them, each with its own pixel. */
async function* membersAt(
  { pipeline, index }: MosaicSource,
  { crs, point }: PointQuery,
  context: ReadContext,
): AsyncIterable<CatalogMember & { pixel: Rect }> {
  const layout = pipeline.catalog.snapshot.mosaics[index];
  const own = getCrs(layout.crs);
  const place = own.id === crs ? point : projector(getCrs(crs), own)(...point);
  if (!place) return;
  const { stage, members } = pipeline.mosaic(index);
  // A map may count its longitudes one world away.
  for (const shift of own.period ? [0, own.period, -own.period] : [0]) {
    const onGrid = apply(invert(layout.transform), place[0] + shift, place[1]);
    const box = boxAround([onGrid]);
    const touching = [...members.search(box)];
    // The mosaic's own pixel is what the catalog's clip has cut.
    if (touching.length === 0 || !(await isShown(stage, pixelAt(onGrid), context))) continue;
    for (const member of touching) {
      context.check();
      const position = mapPoint(await member.placement.mappingFor(box, context, members.terrainAt(1)), ...onGrid);
      const pixel = position && intersect(pixelAt(position), member.stage().bounds);
      const { collar, cutline } = member.item.mending ?? {};
      const trimmed = pixel && (collar || cutline) && (await pipeline.alone(index, member.item, context));
      if (trimmed && !(await isShown(trimmed, pixelAt(onGrid), context))) continue;
      if (pixel && (await isShown(member.stage(), pixel, context))) yield { ...member, pixel };
    }
  }
}

function pixelAt([x, y]: Point): Rect {
  return { x: Math.floor(x), y: Math.floor(y), width: 1, height: 1 };
}

/** A file is transparent where it cannot be read. */
async function isShown(stage: Stage, pixel: Rect, context: ReadContext): Promise<boolean> {
  using drawn = Raster.allocate(pixel, stage.info);
  // One pixel is not worth filling a cache's block for.
  await stage.draw(drawn, 0, { ...context, magnification: Infinity });
  return opsFor(stage.info).coverage(drawn) !== "empty";
}

async function valuesAt(
  { catalog, source }: CatalogPipeline,
  item: Item,
  pixel: Rect,
  context: ReadContext,
): Promise<Pick<Sample, "values" | "meaning">> {
  using _reading = readingAll(catalog.store, filesOf(item), context.signal);
  const reader = await readerOf(source, item);
  using raw = Raster.allocate(pixel, reader.info);
  await reader.draw(raw, 0, context);
  const values = Array.from<number | bigint>(raw.samples()).map((sample) =>
    plainValue(sample, reader.info.type === "float32"),
  );
  return { values, meaning: meaningOf(values, reader.info) };
}

function describeScene({ scene }: Item, bands: readonly NamedValue[]): Pick<Sample, "values" | "meaning"> {
  const names = bands.map(({ name }, i) => [`band_${i + 1}_name`, name]);
  const className = bands.find((band) => band.className)?.className;
  return {
    values: bands.map(({ value }) => value ?? "NaN"),
    meaning: { scene: scene?.name, ...Object.fromEntries(names), ...(className && { class: className }) },
  };
}

/** What a style computes, which the bands alone do not tell. */
function describePainted(results: readonly NamedValue[]): Sample["meaning"] {
  const [{ className }] = results;
  const values = results.map(({ value }, i) => [results.length > 1 ? `value_${i + 1}` : "value", value ?? "NaN"]);
  return { ...Object.fromEntries(values), ...(className && { class: className }) };
}

function meaningOf(values: Sample["values"], { bandNames, scaling, classNames }: ImageInfo): Sample["meaning"] {
  const meaning: Record<string, number | string> = {};
  for (const [band, value] of values.entries()) {
    if (bandNames?.[band]) meaning[`band_${band + 1}_name`] = bandNames[band];
    if (scaling && typeof value === "number")
      meaning[`band_${band + 1}_scaled`] = Number((value * scaling[band][0] + scaling[band][1]).toPrecision(12));
  }
  const name = classNames?.[Number(values[0])];
  return name ? { ...meaning, class: name } : meaning;
}

function plainValue(sample: number | bigint, isSingle: boolean): number | string {
  const value = Number(sample);
  if (typeof sample === "bigint" ? !Number.isSafeInteger(value) : !Number.isFinite(value)) return String(sample);
  return isSingle ? shortestFloat(value) : value;
}
