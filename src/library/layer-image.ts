import { quote, SkyquiltError, unsupported } from "../base/errors.js";
import { displayOptions } from "../catalog/display-options.js";
import type { Crs } from "../geo/crs.js";
import { pictureOps } from "../raster/picture-ops.js";
import type { PixelOps } from "../raster/pixel-ops.js";
import { bytesPerSample } from "../raster/sample-types.js";
import type { CatalogPipeline } from "../render/catalog-pipeline.js";
import type { LayerChoice } from "../render/job.js";
import { valuesLook } from "../render/look.js";
import { mapDrawings, paintedDrawings } from "../render/map-drawings.js";
import { readerOf } from "../render/open-images.js";
import type { Pipelines } from "../render/pipelines.js";
import { drawStacked, type StackedDrawing } from "../render/stacked.js";
import type { ImageInfo } from "../stages/image-info.js";
import { fullLevel } from "../stages/levels.js";
import { opsFor } from "../stages/ops-for.js";
import { commonType, everyBand, Samples } from "../stages/samples.js";
import { type Draw, DrawnStage } from "./adapters.js";
import type { Grid } from "./grid.js";
import { straightened } from "./pictures.js";
import { StageImage } from "./stage-image.js";
import type { Image } from "./types.js";

const USE_DISPLAY = "choose bands with --bands, or export the map's colours with --display";

/** The catalogs as their map shows them, each in its style. The top one comes first. */
export function layerPicture(pipelines: Pipelines, choices: readonly LayerChoice[], crs: Crs, grid: Grid): Image {
  const { transform, width, height } = grid;
  const drawings = paintedDrawings(pipelines, choices, transform, crs);
  const stage = straightened({ transform, crs: crs.id }, [fullLevel(width, height)], stacked(drawings, pictureOps));
  return new StageImage({ stage, label: "layer", inputs: [] });
}

/** The catalogs' own values. The top file decides what the bands mean, and no-data. */
export async function layerValues(
  catalogs: readonly CatalogPipeline[],
  crs: Crs,
  { transform, width, height }: Grid,
  chosen?: readonly number[],
): Promise<Image> {
  const [{ source, items, snapshot }] = catalogs;
  const top = await readerOf(source.store, source.place, items.at(snapshot.mosaics[0].items[0]));
  const headers = catalogs.flatMap((catalog) => catalog.snapshot.items.headers);
  const most = Math.max(...headers.map(({ bands, hasAlpha }) => bands - Number(hasAlpha)));
  const fewest = Math.min(...headers.map(({ bands }) => bands));
  if (!chosen && most > fewest)
    throw unsupported(`the layer's files have from ${fewest} to ${most} bands; ${USE_DISPLAY}`);
  if (new Set(headers.map(({ colorModel }) => colorModel === "palette")).size > 1)
    throw unsupported("only some of the layer's files have a palette; export the map's colours with --display");
  const bands = chosen ?? everyBand({ bands: fewest });
  const type = commonType(headers.map((header) => header.type));
  const meaning = new Samples(top, { bands, type }).info;
  const { palette, alphaBand, premultiplied } = meaning;
  const format: ImageInfo = {
    type,
    palette,
    alphaBand,
    premultiplied,
    bands: bands.length,
    masked: true,
    bitsPerSample: 8 * bytesPerSample(type),
    colorModel: palette ? "palette" : bands.length === 1 ? "gray" : "bands",
  };
  const drawings = catalogs.flatMap((pipeline) => {
    const { catalog } = pipeline;
    const look = valuesLook(
      bands,
      { ...format, categorical: catalog.resampling === "nearest" },
      displayOptions(catalog),
    );
    return mapDrawings(pipeline.withLook(look), transform, crs);
  });
  const bitsPerSample = Math.max(meaning.bitsPerSample, ...headers.map((header) => header.bitsPerSample));
  const info: ImageInfo = { ...meaning, bitsPerSample, transform, crs: crs.id };
  const stage = new DrawnStage(info, [fullLevel(width, height)], stacked(drawings, opsFor(format)));
  return new StageImage({ stage, label: "layer", inputs: [] });
}

/** A map is served around a file that fails, but a copy with a hole in it would pass for the truth. */
function stacked(drawings: readonly StackedDrawing[], ops: PixelOps): Draw {
  return async (target, _, context) => {
    await drawStacked(drawings, target, ops, context);
    const [failure] = context.incidents;
    if (failure) throw new SkyquiltError(failure.kind, `${quote(failure.path)} cannot be read: ${failure.message}`);
  };
}
