// Mixed requests while files change, with every cache on. Usage: npm run bench -- soak [REQUESTS]. It needs GDAL.
// A second catalog changes too, the config is saved every few seconds, and one client asks for the largest maps and
// reads them slowly. Each file is one grey, so every picture can be judged: it must show what its file holds, or held within the last 5 s.

import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Content } from "../src/base/xml-writer.js";
import { type Markup, tag } from "../src/base/xml-writer.js";
import { getCrs, WEB_MERCATOR } from "../src/geo/crs.js";
import { centreOf, type Point, widen } from "../src/geo/rect.js";
import { projector } from "../src/geo/reproject.js";
import { firstSample } from "./support/grey.js";
import { onClients } from "./support/load.js";
import { scratchFolder } from "./support/processes.js";
import { LAYER, startProduct, writeConfig } from "./support/product.js";
import { boxOfPatches, makePatch, movedPatch, patchName, QUILT_CRS, writeQuilt } from "./support/quilt.js";
import { printTable } from "./support/timing.js";
import { mapIn, pathOf, seeded, tileAt } from "./support/views.js";

const REQUESTS = Number(process.argv[2] ?? 200_000);
const PROMISE_MS = 5000;
const CHANGE_EVERY_MS = 1000;
const EDIT_EVERY_MS = 7000;
const LONGEST_RUN_MS = 3_600_000;
const GREYS = [40, 80, 120, 160, 200];

const patches = GREYS.map(makePatch);
const { folder, across } = writeQuilt(patches[0], 400);
const second = writeQuilt(patches[0], 100).folder;
const CACHES = ["ImagePixelCache", "IndexPixelCache", "WarpPixelCache", "ResponseCache"];
const config = writeConfig(scratchFolder(), folder, CACHES, 200);
const plainConfig = readFileSync(config, "utf8");
let edits = 0;

/** Each edit rescans the second catalog, and every other one adds a third. */
function editConfig(): void {
  const catalog = (name: string, ...more: Content[]): Markup => tag("Catalog", { name }, tag("Path", {}, second), more);
  const others = [catalog("second", tag("Exclude", {}, `${++edits}`)), ...(edits % 2 ? [] : [catalog("third")])];
  const text = others.map((one) => one.text).join("");
  writeFileSync(
    config,
    plainConfig.replace("</CatalogConfig>", (end) => text + end),
  );
}
editConfig();
const server = await startProduct(config);
const editor = setInterval(editConfig, EDIT_EVERY_MS);
const toMercator = projector(getCrs(QUILT_CRS), getCrs(WEB_MERCATOR));
const random = seeded(6);
const below = (limit: number): number => Math.floor(random() * limit);

/** For each file: the greys that it has held, each with when it stopped holding it. */
const histories = Array.from({ length: across ** 2 }, () => [{ grey: GREYS[0], until: Infinity }]);
const changer = setInterval(() => {
  const [column, row] = [below(across), below(across)];
  const history = histories[row * across + column];
  const [path, bytes] = [
    join(folder, patchName(column, row)),
    movedPatch(patches[history.length % GREYS.length], column, row),
  ];
  const isRenamed = random() < 0.5;
  writeFileSync(isRenamed ? join(folder, ".next") : path, bytes);
  if (isRenamed) renameSync(join(folder, ".next"), path);
  history[history.length - 1].until = performance.now();
  writeFileSync(join(second, patchName(0, 0)), movedPatch(patches[below(GREYS.length)], 0, 0));
  history.push({ grey: GREYS[history.length % GREYS.length], until: Infinity });
}, CHANGE_EVERY_MS);

function pictureOf(column: number, row: number): string {
  const inner = widen(boxOfPatches(column, row), -24);
  const [x, y] = toMercator(...centreOf(inner)) as Point;
  const around = widen({ minX: x, minY: y, maxX: x, maxY: y }, 100);
  return [
    () =>
      pathOf({ ...mapIn(inner, QUILT_CRS, 0.5 + 2.5 * random(), random(), random(), 64, 64), format: "png" }, server),
    () =>
      pathOf(
        { ...mapIn(around, WEB_MERCATOR, 0.5 + 2.5 * random(), random(), random(), 64, 64), format: "png" },
        server,
      ),
    () => pathOf(tileAt(x, y, 19 + below(2)), server).replace(".jpg", ".png"),
    () => `/lizardtech/iserv/getimage?cat=${LAYER}&item=${patchName(column, row)}&oif=png&lev=${1 + below(4)}`,
  ][below(4)]();
}

const FORMATS = ["jpeg", "png", "gif", "webp", "bmp", "tiff", "vnd.jpeg-png"];
const wholeMap = (layer: string, format: string, side: number, shift = 0): string => {
  const box = Object.values(widen(boxOfPatches(0, 0), 1000 + shift));
  return `/wms?REQUEST=GetMap&VERSION=1.1.1&LAYERS=${layer}&SRS=${QUILT_CRS}&BBOX=${box}&WIDTH=${side}&HEIGHT=${side}&FORMAT=image/${format}`;
};

let isOver = false;
const greed = { answers: 0, refusals: 0 };
/** It takes the start of each answer, waits, and then reads on or leaves. */
async function beGreedy(): Promise<void> {
  while (!isOver) {
    const format = FORMATS[below(FORMATS.length)];
    const side = ["jpeg", "png", "bmp"].includes(format) ? 8192 : 2500;
    const response = await fetch(server.base + wholeMap(LAYER, format, side, random()));
    if (response.status === 503) greed.refusals++;
    else if (response.ok) greed.answers++;
    else wrong(response.url, `status ${response.status}`);
    await sleep(3000);
    // An answer breaks off if one of its files changes meanwhile.
    await (random() < 0.2 ? response.body?.pipeTo(new WritableStream()) : response.body?.cancel())?.catch(() => {});
  }
}

const OTHERS: readonly [string, number][] = [
  ...FORMATS.map((format): [string, number] => [wholeMap("second", format, 200), 200]),
  ["/wms?REQUEST=GetCapabilities", 200],
  ["/metrics", 200],
  [`/wms?REQUEST=GetMap&LAYERS=${LAYER}&CRS=EPSG:3857&BBOX=0,0,1,1&WIDTH=99999999&HEIGHT=1&FORMAT=image/png`, 400],
  [`/lizardtech/iserv/getimage?cat=${LAYER}&item=../nothing`, 404],
];
const tally = { wrong: 0, noStore: 0, oldestMs: 0 };
function wrong(path: string, how: string): void {
  if (++tally.wrong <= 20) console.error(`Wrong: ${how}: ${path}`);
}
const marks: [string, number, number][] = [];
const began = performance.now();
const greedy = Promise.all([beGreedy(), beGreedy(), beGreedy()]);

await onClients(REQUESTS, async (index) => {
  if (performance.now() - began > LONGEST_RUN_MS) throw new Error("the soak ran out of time");
  if ((index + 1) % (REQUESTS / 4) === 0)
    marks.push([String(index + 1), server.processes.memoryMb, server.processes.openFiles]);
  const [column, row] = [below(across), below(across)];
  const [path, status] = random() < 0.02 ? OTHERS[below(OTHERS.length)] : [pictureOf(column, row), undefined];
  const askedAt = performance.now();
  const response = await fetch(server.base + path);
  const body = Buffer.from(await response.arrayBuffer());
  if (response.status !== (status ?? 200)) wrong(path, `status ${response.status}`);
  else if (status) return;
  else if (response.headers.get("cache-control") === "no-store") tally.noStore++;
  else {
    const shown = firstSample(body);
    const ageMs =
      askedAt - (histories[row * across + column].findLast(({ grey }) => grey === shown)?.until ?? -Infinity);
    if (ageMs > PROMISE_MS) wrong(path, `grey ${shown}, ${Math.round(ageMs)} ms out of date`);
    else tally.oldestMs = Math.max(tally.oldestMs, ageMs);
  }
});
isOver = true;
clearInterval(changer);
clearInterval(editor);
await greedy;
const metrics = await (await fetch(`${server.base}/metrics`)).text();
const lostThreads = Number(/^skyquilt_worker_failures_total (\d+)/m.exec(metrics)?.[1]);
await server.processes.stop();

printTable(["After requests", "Memory MB", "Open files"], marks);
const changes = histories.flat().length - histories.length;
console.log(
  `\n${changes} files changed. Wrong answers: ${tally.wrong}. Marked no-store: ${tally.noStore}. Longest lag: ${Math.round(tally.oldestMs)} ms.`,
);
console.log(
  `${edits} config edits. Largest maps: ${greed.answers} begun, ${greed.refusals} refused. Threads lost: ${lostThreads}. Node ${process.version}.`,
);
process.exitCode = tally.wrong === 0 && lostThreads === 0 ? 0 : 1;
