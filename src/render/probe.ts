import { isWithin } from "../catalog/dates.js";
import type { Item } from "../catalog/item.js";
import { itemsTouching } from "../catalog/search.js";
import { type Affine, apply, invert } from "../geo/affine.js";
import { type Crs, getCrs } from "../geo/crs.js";
import { boxAround, type Point, type Rect } from "../geo/rect.js";
import { projector } from "../geo/reproject.js";
import { PICTURE, Raster } from "../raster/raster.js";
import type { ReadContext } from "../stages/read-context.js";
import type { CatalogPipeline } from "./catalog-pipeline.js";
import type { LayerChoice } from "./job.js";
import { readerOf } from "./open-images.js";
import type { Pipelines } from "./pipelines.js";

export interface Probe {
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
}

/** The files that have imagery at a point, the top one first. */
export async function probe(
  { layers, crs, point, count }: Probe,
  pipelines: Pipelines,
  context: ReadContext,
): Promise<Sample[]> {
  const samples: Sample[] = [];
  for (const { catalog, time } of layers) {
    const pipeline = pipelines.catalog(catalog);
    for (const mosaic of pipeline.snapshot.mosaics.filter(({ date }) => isWithin(date, time))) {
      const own = getCrs(mosaic.crs);
      const place = own.id === crs ? point : projector(getCrs(crs), own)(...point);
      if (!place) continue;
      for (const index of itemsTouching(mosaic, boxAround([place]))) {
        context.check();
        const item = pipeline.items.at(index);
        const pixel = pixelAt(item, place, own);
        const values = pixel && (await valuesAt(pipeline, item, pixel, context));
        if (values)
          samples.push({ catalog, path: item.file.path, date: mosaic.date, column: pixel.x, row: pixel.y, values });
        if (samples.length === count) return samples;
      }
    }
  }
  return samples;
}

/** A file across the antimeridian may count its longitudes one world away. */
function pixelAt({ transform, header }: Item, [x, y]: Point, { period }: Crs): Rect | undefined {
  for (const shift of period ? [0, period, -period] : [0]) {
    const [column, row] = apply(invert(transform as Affine), x + shift, y).map(Math.floor);
    if (column >= 0 && row >= 0 && column < header.width && row < header.height)
      return { x: column, y: row, width: 1, height: 1 };
  }
  return undefined;
}

/** Undefined where the file is transparent, as it is where it cannot be read. */
async function valuesAt(
  pipeline: CatalogPipeline,
  item: Item,
  pixel: Rect,
  context: ReadContext,
): Promise<Sample["values"] | undefined> {
  using shown = Raster.allocate(pixel, PICTURE);
  await pipeline.clippedItem(item).draw(shown, 0, context);
  if (shown.bytes()[3] === 0) return undefined;
  const reader = await readerOf(pipeline.source.store, pipeline.source.place, item);
  using raw = Raster.allocate(pixel, reader.info);
  await reader.draw(raw, 0, context);
  return Array.from<number | bigint>(raw.samples()).map((sample) => plainValue(sample, reader.info.type === "float32"));
}

function plainValue(sample: number | bigint, isSingle: boolean): number | string {
  const value = Number(sample);
  if (typeof sample === "bigint" ? !Number.isSafeInteger(value) : !Number.isFinite(value)) return String(sample);
  if (!isSingle) return value;
  // The fewest digits that name this very float: 0.1, not 0.10000000149.
  return (
    [6, 7, 8].map((digits) => Number(value.toPrecision(digits))).find((short) => Math.fround(short) === value) ??
    Number(value.toPrecision(9))
  );
}
