import { type Command, InvalidArgumentError, Option } from "commander";
import { badArgument, SkyquiltError } from "../base/errors.js";
import { formatBytes, parseDecimal } from "../base/text.js";
import { NEARLY_FULL } from "../cache/budget.js";
import { withPixelCaches } from "../config/pixel-caches.js";
import type { Settings } from "../config/settings/tables.js";
import { runsWithImagery } from "../engine/batch/seed-plan.js";
import { Seeder } from "../engine/batch/seeder.js";
import { Engine } from "../engine/engine.js";
import { getCrs, WGS84 } from "../geo/crs.js";
import type { Box } from "../geo/rect.js";
import { projectBox } from "../geo/reproject.js";
import { WEB_MERCATOR_GRID } from "../geo/tile-grids.js";
import { findGrid, gridsOf } from "../layers/grids.js";
import { type Layer, mosaicsOf } from "../layers/layers.js";
import { tileJob } from "../pipeline/tile-job.js";
import { TILE_EXTENSIONS } from "../protocols/shared/picture-formats.js";
import {
  catalogsOfLayer,
  chosenLayer,
  LAYER_OPTION,
  type LayerOptions,
  layerNameIn,
  STYLE_OPTION,
  TIME_OPTION,
} from "./layer-options.js";
import { CACHE_OPTION, openTarget, parseZooms, TARGET_HELP } from "./options.js";
import { withProgress } from "./progress-bar.js";

interface SeedOptions extends LayerOptions {
  readonly zoom: readonly number[];
  readonly bbox?: Box;
  readonly format?: string;
  readonly grid: string;
  readonly pixels?: boolean;
  readonly refresh?: boolean;
  readonly cache?: string;
}

export function addSeed(program: Command): void {
  program
    .command("seed")
    .description("fill the caches with tiles; run it again to resume")
    .argument("<TARGET>", TARGET_HELP)
    .option(...LAYER_OPTION)
    .requiredOption("--zoom <A-B>", "the zooms, such as 0-14, or one zoom", parseZooms)
    .option("--bbox <W,S,E,N>", "only this area, in degrees", parseDegrees)
    .addOption(
      new Option("--format <FORMAT>", "the tiles' format (default: jpg, or png for Terrain-RGB)").choices([
        ...TILE_EXTENSIONS.keys(),
      ]),
    )
    .option("--grid <NAME>", "a WMTS tile matrix set", WEB_MERCATOR_GRID.name)
    .option(...STYLE_OPTION)
    .option(...TIME_OPTION)
    .option("--pixels", "fill the pixel caches too, where the response cache is on; they take ten times the space")
    .option("--refresh", "draw the tiles that are stored already too")
    .option(...CACHE_OPTION)
    .action(seed);
}

function parseDegrees(text: string): Box {
  const [minX, minY, maxX, maxY, extra] = text.split(",").map(parseDecimal);
  if (
    extra !== undefined ||
    !(-180 <= minX && minX < maxX && maxX <= 180 && -90 <= minY && minY < maxY && maxY <= 90)
  ) {
    throw new InvalidArgumentError("Expected west,south,east,north in degrees, each minimum below its maximum.");
  }
  return { minX, minY, maxX, maxY };
}

async function seed(target: string, options: SeedOptions): Promise<void> {
  const { settings, log } = openTarget(target, options.cache);
  const name = layerNameIn(settings, options.layer);
  const engine = await Engine.start(forSeeding(settings, options), {
    log,
    isBatch: true,
    only: catalogsOfLayer(settings, name),
  });
  const stop = new AbortController();
  try {
    await engine.scanned();
    const seeder = planSeeding(engine, chosenLayer(engine.state, name, options, log), options);
    const tileBytes = await seeder.estimateBytes();
    console.error(`Up to ${seeder.total} tiles, which will take about ${formatBytes(tileBytes)}.`);
    const bytes = tileBytes + engine.budget.usedBy("overview");
    if (bytes > engine.budget.size * NEARLY_FULL) {
      const size = Math.ceil((1.2 * bytes) / NEARLY_FULL / 2 ** 20);
      console.error(
        `They will not fit in the cache's ${formatBytes(engine.budget.size)}, so the later will evict the earlier. DiskCache size="${size}" would hold them.`,
      );
    }
    for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop.abort());
    await withProgress("tiles", () => seeder, seeder.run(stop.signal));
    const { drawn, kept, empty, failed, unstored } = seeder.tally;
    console.log(
      `${drawn} drawn, ${kept} stored already, ${empty} empty${stop.signal.aborted ? `; stopped, and the same command ${options.refresh ? "starts again" : "resumes"}` : ""}`,
    );
    if (unstored > 0) throw new SkyquiltError("io", `${unstored} tiles were drawn, but the cache had no room for them`);
    if (failed > 0) throw new SkyquiltError("io", `${failed} tiles could not be drawn in full, and were not stored`);
  } finally {
    await engine.close();
  }
}

/** A pixel cache that may store nothing still shapes the pixels as it does for the server, so the tiles' names match. */
function forSeeding(settings: Settings, { pixels }: SeedOptions): Settings {
  const { imagePixelCache, indexPixelCache, warpPixelCache, responseCache, sharedCache } = settings.diskCache;
  if (![imagePixelCache, indexPixelCache, warpPixelCache, responseCache, sharedCache].some((cache) => cache?.enabled)) {
    throw new SkyquiltError(
      "bad-config",
      'no cache is on, so there is nothing to fill; add <ResponseCache enabled="true"/> to DiskCache',
    );
  }
  const limited = pixels || !responseCache.enabled ? settings : withPixelCaches(settings, { maxMag: 0 });
  return { ...limited, diskCache: { ...limited.diskCache, responseCache: { ...responseCache, memory: 0 } } };
}

function planSeeding(engine: Engine, layer: Layer, options: SeedOptions): Seeder {
  const grid = findGrid(layer, options.grid, engine.state);
  if (!grid)
    throw badArgument(
      "--grid",
      options.grid,
      `one of ${gridsOf(layer, engine.state)
        .map(({ name }) => name)
        .join(", ")}`,
    );
  const last = options.zoom[options.zoom.length - 1];
  if (last >= grid.levels.length) throw badArgument("--zoom", last, `at most ${grid.levels.length - 1}`);
  // Mercator has no place for a pole.
  const degrees = options.bbox && {
    ...options.bbox,
    minY: Math.max(-89.9, options.bbox.minY),
    maxY: Math.min(89.9, options.bbox.maxY),
  };
  const limit = degrees && projectBox(degrees, getCrs(WGS84), getCrs(grid.crs)).box;
  const runs =
    degrees && !limit
      ? []
      : options.zoom.flatMap((level) => runsWithImagery(mosaicsOf(layer, engine.state), grid, level, limit));
  const format = TILE_EXTENSIONS.get(options.format ?? "") ?? (layer.holdsHeights ? "png" : "jpeg");
  return new Seeder(engine, runs, (tile) => tileJob(engine.state, layer, grid, tile, format), !!options.refresh);
}
