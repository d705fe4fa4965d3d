import { availableParallelism } from "node:os";
import { extname } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { badArgument, quote, SkyquiltError, unsupported } from "../base/errors.js";
import { parseDecimal } from "../base/text.js";
import { finestOf } from "../catalog/index/extent.js";
import type { MosaicLayout } from "../catalog/index/mosaic-layout.js";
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
import { StageImage } from "../library/stage-image.js";
import type { Image } from "../library/types.js";
import { encode, writeGeoTiff } from "../library/writers.js";
import { type GridView, type Job, samplesJob, type ValuesJob } from "../pipeline/job.js";
import { TILE_EXTENSIONS } from "../protocols/shared/picture-formats.js";
import { RESAMPLINGS, type Resampling } from "../raster/resampling.js";
import { pictureInfo } from "../stages/image-info.js";
import { COMPOSITES } from "../stages/merge/composite.js";
import { writeCog } from "./export-cog.js";
import { writeExport } from "./export-file.js";
import { type GridOptions, gridFor } from "./export-grid.js";
import { PACKAGES, type PackageOptions, tileFormatFor, writePackage } from "./export-package.js";
import {
  catalogsOfLayer,
  chosenLayer,
  LAYER_OPTION,
  type LayerOptions,
  layerNameIn,
  STYLE_OPTION,
  TIME_OPTION,
} from "./layer-options.js";
import { CACHE_OPTION, integerOption, openTarget, parseZooms, TARGET_HELP } from "./options.js";

interface ExportOptions
  extends GridOptions,
    PackageOptions,
    LayerOptions,
    Pick<StyleOverrides, "expression" | "mask" | "composite"> {
  readonly cog?: boolean;
  readonly compression?: "deflate" | "jpeg";
  readonly quality?: number;
  readonly resampling?: Resampling;
  readonly bands?: number[];
  readonly display?: boolean;
  readonly cache?: string;
}

type GridJob = Job & { readonly view: GridView };
type Format = Parameters<typeof encode>[1];

/** A few rows must fit in memory. Files that lie far apart easily ask for more, at the finest one's pixels. */
const WIDEST = 2 ** 24;
const USUAL_QUALITY = 85;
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
    .argument(
      "<OUTPUT>",
      "a .tif, which keeps the type and bands; a .png, .jpg or .webp; or tiles, as .pmtiles, .mbtiles or .gpkg",
    )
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
    .option("--cog", "write a Cloud Optimized GeoTIFF, with tiles and overviews")
    .addOption(
      new Option("--compression <KIND>", "of a COG (default: deflate); jpeg writes the map's colours")
        .choices(["deflate", "jpeg"])
        .implies({ cog: true }),
    )
    .option(
      "--quality <N>",
      "of JPEG and WebP (default: 85, or for tiles the layer's JpegQuality)",
      integerOption(1, 100),
    )
    .option("--zoom <A-B>", "the zooms of tiles (default: from 0 to full resolution)", parseZooms)
    .addOption(
      new Option("--format <FORMAT>", "that of tiles (default: png, or jpgpng in a .gpkg)").choices([
        ...TILE_EXTENSIONS.keys(),
      ]),
    )
    .option(...CACHE_OPTION)
    .action(exportLayer);
}

async function exportLayer(target: string, output: string, options: ExportOptions): Promise<void> {
  const ending = extname(output).toLowerCase();
  refuseMisfits(output, ending, options);
  const { settings, log } = openTarget(target, options.cache);
  const { resampling, quality } = options;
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
    const format = options.compression === "jpeg" ? "jpeg" : FORMATS.get(ending);
    const asValues = !options.display && format === "geotiff";
    const layer = exportedLayer(chosenLayer(engine.state, name, options, log), engine.state, format, output, options);
    const mosaics = mosaicsAtTime(layer, engine.state);
    if (mosaics.length === 0) {
      const when = options.time ? ` at the time ${quote(options.time)}` : "";
      throw new SkyquiltError("not-found", `the layer ${quote(layer.name)} has no placed imagery${when}`);
    }
    if (!format) {
      const tiled = {
        ...layer,
        watermarkPath: undefined,
        settings: { ...layer.settings, jpegQuality: quality ?? layer.settings.jpegQuality },
      };
      return console.log(`${output}: ${await writePackage(engine, tiled, mosaics, output, ending, options)}`);
    }
    const batch = engine.batch();
    const { view, width, height } = exportJob(layer, mosaics, engine.state, options);
    const bands = options.bands?.map((band) => band - 1);
    const { values, info } = asValues ? await batch.submit("describeValues", { layers: view.layers, bands }) : {};
    const job = samplesJob({ view, width, height, values }, info);
    if (options.cog)
      await writeCog(batch, job, view, output, format === "jpeg" ? (quality ?? USUAL_QUALITY) : undefined);
    else await writePlain(imageOf(batch, job, view), format, output, quality);
    const samples = format === "geotiff" ? `${job.meaning.bands} × ${job.meaning.type}, ` : "";
    console.log(`${output}: ${width} × ${height}, ${samples}${view.crs}`);
  } finally {
    await engine.close();
  }
}

/** It needs no scan, so a mistake is told at once. */
function refuseMisfits(output: string, ending: string, options: ExportOptions): void {
  const [format, isPackage] = [FORMATS.get(ending), PACKAGES.has(ending)];
  if (!format && !isPackage)
    throw badArgument("OUTPUT", output, `a name that ends in ${[...FORMATS.keys(), ...PACKAGES.keys()].join(", ")}`);
  const refuse = (names: readonly (keyof ExportOptions)[], needed: string): void => {
    const given = names.find((name) => options[name]);
    if (given) throw unsupported(`--${given} needs ${needed}`);
  };
  if (format !== "geotiff") refuse(["bands", "compression", "cog"], "a .tif");
  if (options.compression === "jpeg") refuse(["bands"], "--compression deflate");
  if (!isPackage) refuse(["zoom", "format"], `tiles: ${[...PACKAGES.keys()].join(", ")}`);
  else {
    refuse(["size", "resolution"], "one image; tiles take --zoom");
    tileFormatFor(ending, options);
  }
}

/** `format` is undefined for tiles. */
function exportedLayer(
  styled: Layer,
  state: ServerState,
  format: Format | undefined,
  output: string,
  options: ExportOptions,
): Layer {
  const { expression, mask, composite } = options;
  const asValues = !options.display && format === "geotiff";
  const overrides = (expression ?? mask ?? composite) === undefined ? undefined : { expression, mask, composite };
  if (overrides && !asValues) checkColours(overrides);
  const layer = withOverrides(asValues ? withoutStyle(styled) : styled, overrides, state);
  if (!layer.holdsHeights || (format !== "jpeg" && format !== "webp")) return layer;
  if (options.style)
    throw badArgument("OUTPUT", output, "a .png or a lossless .tif, which keep the heights of Terrain-RGB");
  // Where Terrain-RGB is only the default, a lossy format gets the plain picture.
  return { ...layer, choices: layer.choices.map((choice) => ({ ...choice, style: undefined })) };
}

/** Files of other times shape neither the export's extent nor the size of its pixels. */
function exportJob(
  layer: Layer,
  mosaics: readonly MosaicLayout[],
  state: ServerState,
  options: ExportOptions,
): GridJob {
  const crs = getCrs(options.crs ?? finestOf(mosaics).crs);
  const { transform, width, height } = gridFor(mosaics, state, crs, options);
  if (Math.max(width, height / 128) > WIDEST)
    throw unsupported(
      `the export would be ${width} × ${height} pixels; expected at most ${WIDEST} across, so choose less with --bbox, --resolution or --size`,
    );
  const layers = layer.choices.filter((choice) => mosaicsAtTime({ choices: [choice] }, state).length > 0);
  return { view: { kind: "grid", layers, crs: crs.id, transform }, width, height };
}

/** The job as an image for the library's writers. */
function imageOf(batch: Batch, job: ValuesJob, { crs, transform }: GridView): Image {
  const drawn = new PooledStage(
    batch,
    job,
    job.values ? { ...job.meaning, crs, transform } : pictureInfo({ crs, transform }),
  );
  const stage = job.values ? drawn : unpremultiplied(drawn.info, drawn.levels, (target) => drawn.draw(target));
  return new StageImage({ stage, label: "layer", inputs: [] });
}

function writePlain(image: Image, format: Format, output: string, quality: number | undefined): Promise<void> {
  return writeExport(output, "rows", image.height, async (stream, report) => {
    const options = { quality, onProgress: (share: number): void => report(Math.floor(share * image.height)) };
    await (format === "geotiff"
      ? writeGeoTiff(image, stream, options)
      : stream.write(await encode(image, format, options)));
  });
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
