import { availableParallelism } from "node:os";
import { extname } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { badArgument, quote, SkyquiltError, unsupported } from "../base/errors.js";
import { parseDecimal } from "../base/text.js";
import { finestOf } from "../catalog/index/extent.js";
import type { ServerState } from "../catalog/server-state.js";
import { withPixelCaches } from "../config/pixel-caches.js";
import type { Batch } from "../engine/batch/batch.js";
import { PooledStage } from "../engine/batch/pooled-stage.js";
import { Engine } from "../engine/engine.js";
import { getCrs } from "../geo/crs.js";
import type { StyleOverrides } from "../layers/layer-choice.js";
import type { Layer } from "../layers/layers.js";
import { mosaicsAtTime } from "../layers/layers.js";
import { checkColours, withOverrides, withoutStyle } from "../layers/selection.js";
import { unpremultiplied } from "../library/pictures.js";
import { replaceFile } from "../library/replace-file.js";
import { StageImage } from "../library/stage-image.js";
import type { Image } from "../library/types.js";
import { encode, writeGeoTiff } from "../library/writers.js";
import type { GridView, Job } from "../pipeline/job.js";
import { RESAMPLINGS, type Resampling } from "../raster/resampling.js";
import { pictureInfo } from "../stages/image-info.js";
import { COMPOSITES } from "../stages/merge/composite.js";
import type { Stage } from "../stages/stage.js";
import { type GridOptions, gridFor } from "./export-grid.js";
import {
  catalogsOfLayer,
  chosenLayer,
  LAYER_OPTION,
  type LayerOptions,
  layerNameIn,
  STYLE_OPTION,
  TIME_OPTION,
} from "./layer-options.js";
import { CACHE_OPTION, openTarget, TARGET_HELP } from "./options.js";
import { withProgress } from "./progress-bar.js";

interface ExportOptions extends GridOptions, LayerOptions, Pick<StyleOverrides, "expression" | "mask" | "composite"> {
  readonly crs?: string;
  readonly resampling?: Resampling;
  readonly bands?: number[];
  readonly display?: boolean;
  readonly cache?: string;
}

type GridJob = Job & { readonly view: GridView };
type Format = Parameters<typeof encode>[1];

/** A few rows must fit in memory. Files that lie far apart easily ask for more, at the finest one's pixels. */
const WIDEST = 2 ** 24;
/** In MiB. No tile is needed again once its rows have been written. */
const TILE_MEMORY_A_CORE = 48;

const FORMATS: ReadonlyMap<string, Format> = new Map([
  [".tif", "geotiff"],
  [".tiff", "geotiff"],
  [".png", "png"],
  [".jpg", "jpeg"],
  [".jpeg", "jpeg"],
  [".webp", "webp"],
]);

export function addExport(program: Command): void {
  const isCount = (value: number): boolean => Number.isInteger(value) && value > 0;
  program
    .command("export")
    .description("cut a region out of a layer, in any coordinate system")
    .argument("<TARGET>", TARGET_HELP)
    .argument("<OUTPUT>", "a .tif, which keeps the type and bands, or a .png, .jpg or .webp")
    .option(...LAYER_OPTION)
    .option(...TIME_OPTION)
    .option("--crs <CRS>", "such as EPSG:3857 (default: the layer's own)")
    .option("--bbox <W,S,E,N>", "the region, in that CRS (default: all of the layer)", numbers("four numbers", 4))
    .option(
      "--resolution <SIZE>",
      "a pixel's size in that CRS (default: the layer's finest)",
      numbers("a number above 0", 1, (value) => value > 0),
    )
    .addOption(
      new Option("--size <WxH>", "the size in pixels")
        .argParser(numbers("a width and a height, such as 4000x3000", 2, isCount))
        .conflicts("resolution"),
    )
    .addOption(new Option("--resampling <KERNEL>", "in place of the layer's own").choices(RESAMPLINGS))
    .option("--bands <LIST>", "the bands to keep, from 1 (default: all)", numbers("bands such as 4,1,2", 0, isCount))
    .addOption(new Option("--display", "write the map's 8-bit colours, not the files' values").conflicts("bands"))
    .addOption(new Option(...STYLE_OPTION).conflicts("bands").implies({ display: true }))
    .addOption(new Option("--expression <MATHS>", "band maths, such as (nir-red)/(nir+red)").conflicts("bands"))
    .option("--mask <CONDITION>", "where this holds, the next scene shows")
    .addOption(new Option("--composite <METHOD>", "how the scenes on one spot become one").choices(COMPOSITES))
    .option(...CACHE_OPTION)
    .action(exportLayer);
}

async function exportLayer(target: string, output: string, options: ExportOptions): Promise<void> {
  const format = FORMATS.get(extname(output).toLowerCase());
  if (!format) throw badArgument("OUTPUT", output, `a name that ends in ${[...FORMATS.keys()].join(", ")}`);
  if (format !== "geotiff" && options.bands) throw unsupported("--bands needs a .tif");
  const { settings, log } = openTarget(target, options.cache);
  const { resampling } = options;
  const name = layerNameIn(settings, options.layer);
  const catalogs = settings.catalogs.map((one) => ({ ...one, resampling: resampling ?? one.resampling }));

  // A copy is read once, and the Warp cache would resample it twice.
  const imageManager = { ...settings.imageManager, tileMemory: TILE_MEMORY_A_CORE * availableParallelism() };
  const engine = await Engine.start(
    { ...withPixelCaches(settings, { enabled: false }), catalogs, imageManager },
    { log, isBatch: true, skipsOverviews: true, only: catalogsOfLayer(settings, name) },
  );
  try {
    await engine.scanned();
    const { expression, mask, composite } = options;
    const asValues = !options.display && format === "geotiff";
    const styled = chosenLayer(engine.state, name, options, log);
    const overrides = (expression ?? mask ?? composite) === undefined ? undefined : { expression, mask, composite };
    if (overrides && !asValues) checkColours(overrides);
    const layer = withOverrides(asValues ? withoutStyle(styled) : styled, overrides, engine.state);
    const losesHeights = layer.holdsHeights && (format === "jpeg" || format === "webp");
    if (losesHeights && options.style)
      throw badArgument("OUTPUT", output, "a .png or a .tif, which keep the heights of Terrain-RGB");
    // Where Terrain-RGB is only the default, a lossy format gets the plain picture.
    const choices = losesHeights ? layer.choices.map((choice) => ({ ...choice, style: undefined })) : layer.choices;
    const job = exportJob({ ...layer, choices }, engine.state, options);
    const image = await imageOf(engine.batch(), job, asValues, options.bands);
    await write(image, format, output);
    const samples = format === "geotiff" ? `${image.bands} × ${image.type}, ` : "";
    console.log(`${output}: ${image.width} × ${image.height}, ${samples}${job.view.crs}`);
  } finally {
    await engine.close();
  }
}

/** Files of other times shape neither the export's extent nor the size of its pixels. */
function exportJob(layer: Layer, state: ServerState, options: ExportOptions): GridJob {
  const mosaics = mosaicsAtTime(layer, state);
  if (mosaics.length === 0) {
    const when = options.time ? ` at the time ${quote(options.time)}` : "";
    throw new SkyquiltError("not-found", `the layer ${quote(layer.name)} has no placed imagery${when}`);
  }
  const crs = getCrs(options.crs ?? finestOf(mosaics).crs);
  const { transform, width, height } = gridFor(mosaics, state, crs, options);
  if (width > WIDEST)
    throw unsupported(
      `the export would be ${width} × ${height} pixels; expected at most ${WIDEST} across, so choose less with --bbox, --resolution or --size`,
    );
  const layers = layer.choices.filter((choice) => mosaicsAtTime({ choices: [choice] }, state).length > 0);
  return { view: { kind: "grid", layers, crs: crs.id, transform }, width, height };
}

/** The job as an image for the library's writers. `bands` are counted from 1. */
async function imageOf(batch: Batch, job: GridJob, asValues: boolean, bands?: readonly number[]): Promise<Image> {
  const { layers, crs, transform } = job.view;
  let stage: Stage;
  if (asValues) {
    const { values, info } = await batch.submit("describeValues", { layers, bands: bands?.map((band) => band - 1) });
    stage = new PooledStage(batch, { ...job, values }, { ...info, crs, transform });
  } else {
    const picture = new PooledStage(batch, job, pictureInfo({ crs, transform }));
    stage = unpremultiplied(picture.info, picture.levels, (target) => picture.draw(target));
  }
  return new StageImage({ stage, label: "layer", inputs: [] });
}

async function write(image: Image, format: Format, output: string): Promise<void> {
  const controller = new AbortController();
  const stop = (): void =>
    controller.abort(new SkyquiltError("aborted", "the export was stopped; nothing was written"));
  let done = 0;
  const options = {
    signal: controller.signal,
    onProgress(share: number): void {
      done = Math.floor(share * image.height);
    },
  };
  process.once("SIGINT", stop).once("SIGTERM", stop);
  const work = replaceFile(output, async (stream) =>
    format === "geotiff" ? writeGeoTiff(image, stream, options) : stream.write(await encode(image, format, options)),
  );
  await withProgress("rows", () => ({ done, total: image.height }), work).finally(() =>
    process.off("SIGINT", stop).off("SIGTERM", stop),
  );
}

/** A `count` of 0 allows any number of them. */
function numbers(expected: string, count: number, isFit: (value: number) => boolean = Number.isFinite) {
  return (text: string): number[] => {
    const values = text
      .trim()
      .split(/\s*[,x×]\s*|\s+/i)
      .map(parseDecimal);
    if (!values.every(isFit) || (count > 0 && values.length !== count))
      throw new InvalidArgumentError(`Expected ${expected}.`);
    return values;
  };
}
