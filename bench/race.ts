// Skyquilt beside MapServer and MapCache. Usage: npm run bench -- race PHOTO|FOLDER [--only ROW,ROW] [--seconds N]
// From an aerial photograph it makes the imagery of every row, in 1.5 GB of disk. A folder is raced as it is.
// On Debian it needs: wrk gdal-bin cgi-mapserver mapserver-bin spawn-fcgi lighttpd apache2-bin libapache2-mod-mapcache

import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { WEB_MERCATOR } from "../src/geo/crs.js";
import { detail, psnr } from "./support/likeness.js";
import { fetchAll, fetchView, measure, type Score } from "./support/load.js";
import { type SetName, writeOrthophotos } from "./support/orthophotos.js";
import { listFile, startMapCache, startMapServer, tileIndex } from "./support/peers.js";
import { run, scratchFolder } from "./support/processes.js";
import { type Running, startProduct, USUAL_CACHES, writeConfig } from "./support/product.js";
import { middleOf, type Survey, survey } from "./support/survey.js";
import { printTable } from "./support/timing.js";
import { coveringMaps, pixelAtZoom, randomMaps, randomTiles, seeded, type View } from "./support/views.js";

type LoadName = "tile" | "map" | "warp" | "png" | "warm" | "hot" | "zoomedOut";

interface Row {
  readonly views: readonly View[];
  /** Without it there is no disk cache. It is sent in a run of its own, and again as the warm-up. */
  readonly fill?: readonly View[];
  /** The peers read one overview that is built for them beforehand. Skyquilt starts with nothing. */
  readonly isZoomedOut?: boolean;
}

const JUDGED_VIEWS = 10;
const WARM_UP_SECONDS = 3;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { only: { type: "string" }, seconds: { type: "string", default: "10" } },
});
if (positionals.length !== 1)
  throw new Error("Usage: npm run bench -- race PHOTO|FOLDER [--only ROW,ROW] [--seconds N]");
const isFolder = statSync(positionals[0]).isDirectory();

function loadsOn({ box, crs, pixel, mercatorBox, mercatorPixel, zoom }: Survey): Record<LoadName, Row> {
  const random = seeded(1);
  const zooms = [zoom - 3, zoom - 2, zoom - 1, zoom];
  const hotArea = middleOf(mercatorBox, pixelAtZoom(zoom), 6000, 4500);
  const hotSizes = [pixelAtZoom(zoom), pixelAtZoom(zoom - 2)] as const;
  const byGetMap = (format: View["format"]): View[] =>
    randomTiles(mercatorBox, zooms, random).map((view) => ({ ...view, format, tile: undefined }));
  const hotTiles = randomTiles(mercatorBox, zooms, random, 2000);
  const wholeWidth = (mercatorBox.maxX - mercatorBox.minX) / 1024;
  return {
    tile: { views: byGetMap("jpeg") },
    map: { views: randomMaps(box, crs, pixel, 8 * pixel, random) },
    warp: { views: randomMaps(mercatorBox, WEB_MERCATOR, mercatorPixel, 8 * mercatorPixel, random) },
    png: { views: byGetMap("png") },
    warm: {
      views: randomMaps(hotArea, WEB_MERCATOR, ...hotSizes, random),
      fill: coveringMaps(hotArea, WEB_MERCATOR, ...hotSizes),
    },
    hot: { views: hotTiles, fill: hotTiles },
    zoomedOut: {
      views: randomMaps(mercatorBox, WEB_MERCATOR, 0.84 * wholeWidth, wholeWidth, random),
      fill: [],
      isZoomedOut: true,
    },
  };
}

const ROWS: Readonly<Record<string, readonly [LoadName, SetName]>> = {
  "tile-uncached": ["tile", "ortho"],
  "map-uncached": ["map", "ortho"],
  "warp-uncached": ["warp", "ortho"],
  "png-uncached": ["png", "deflate"],
  "jp2-uncached": ["tile", "jp2"],
  "archive-tile": ["tile", "archive"],
  "archive-map": ["warp", "archive"],
  "archive-jp2": ["tile", "archiveJp2"],
  "map-warm": ["warm", "ortho"],
  "jp2-warm": ["warm", "jp2"],
  "tile-hot": ["hot", "ortho"],
  "zoomed-out": ["zoomedOut", "many"],
};

const surveys = new Map<string, Survey>();

async function imageryOf(set: SetName): Promise<Survey> {
  const key = isFolder ? "" : set;
  if (!surveys.has(key))
    surveys.set(key, await survey(isFolder ? positionals[0] : await writeOrthophotos(positionals[0], set)));
  return surveys.get(key) as Survey;
}

function buildOverview(mosaic: string): string {
  const overview = join(scratchFolder(), "overview.tif");
  run("gdal_translate", "-q", "-r", "average", "-outsize", 3200, 0, mosaic, overview);
  return overview;
}

function truthOf({ crs: target, box: { minX, minY, maxX, maxY }, width, height }: View, source: string): Buffer {
  const output = join(scratchFolder(), "truth.tif");
  run(
    "gdalwarp",
    "-q",
    "-ovr",
    "NONE",
    "-r",
    "bilinear",
    // A tile may reach past the imagery, where every server draws white.
    "-wo",
    "INIT_DEST=255",
    "-t_srs",
    target,
    "-te",
    minX,
    minY,
    maxX,
    maxY,
    "-ts",
    width,
    height,
    source,
    output,
  );
  return readFileSync(output);
}

async function heat(
  { views, fill }: Row,
  start: () => Promise<Running>,
  truths: readonly Buffer[],
): Promise<Score & { firstMs: number; db: number; sharpness: number }> {
  if (fill?.length) {
    const filling = await start();
    await fetchAll(filling, fill).finally(() => filling.processes.stop());
  }
  const server = await start();
  try {
    const began = performance.now();
    await fetchView(server, views[0]);
    const firstMs = performance.now() - began;
    await (fill?.length ? fetchAll(server, fill) : measure(server, views.slice(-views.length / 5), WARM_UP_SECONDS));
    const score = await measure(server, views, Number(values.seconds));
    const dbs: number[] = [];
    const details: number[] = [];
    for (const [i, truth] of truths.entries()) {
      const answer = await fetchView(server, views[i]);
      dbs.push(await psnr(answer, truth));
      details.push(await detail(answer, truth, views[i].format));
    }
    return { ...score, firstMs, db: Math.min(...dbs), sharpness: Math.min(...details) };
  } finally {
    await server.processes.stop();
  }
}

const table: (string | number)[][] = [];
// On one folder, the rows that differ only in their imagery would repeat the others.
const usualRows = Object.keys(ROWS).filter((name) => !isFolder || !/jp2|archive/.test(name));
for (const name of values.only?.split(",") ?? usualRows) {
  const [load, set] = ROWS[name];
  const imagery = await imageryOf(set);
  const row = loadsOn(imagery)[load];
  const mosaic = join(scratchFolder(), "mosaic.vrt");
  run("gdalbuildvrt", "-q", "-r", "average", mosaic, "--optfile", listFile(imagery.files));
  const overview = row.isZoomedOut ? buildOverview(mosaic) : undefined;
  const index = tileIndex(overview ? [overview] : imagery.files);
  const truths = row.views.slice(0, JUDGED_VIEWS).map((view) => truthOf(view, overview ?? mosaic));
  const [peerCache, config] = [
    scratchFolder(),
    writeConfig(scratchFolder(), imagery.folder, row.fill ? USUAL_CACHES : []),
  ];
  const peer = await heat(
    row,
    () => (row.fill ? startMapCache(imagery, index, peerCache) : startMapServer(imagery, index)),
    truths,
  );
  const ours = await heat(row, () => startProduct(config), truths);
  for (const [server, score] of [
    [row.fill ? "MapCache" : "MapServer", peer],
    ["Skyquilt", ours],
  ] as const) {
    const { perSecond, p99Ms, firstMs, cpuMs, memoryMb, bytes, db, sharpness } = score;
    table.push([
      name,
      server,
      perSecond,
      perSecond / peer.perSecond,
      p99Ms,
      firstMs,
      cpuMs,
      memoryMb,
      bytes / 1000,
      db,
      sharpness,
    ]);
  }
}
printTable(
  ["Row", "Server", "Requests/s", "Ratio", "p99 ms", "First ms", "CPU ms", "Peak MB", "kB", "PSNR dB", "detail"],
  table,
);
