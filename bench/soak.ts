// Mixed requests while files change, with every cache on. Usage: npm run bench -- soak [REQUESTS]. It needs GDAL.
// Each file is one grey, so every picture can be judged: it must show what its file holds, or held within the last 5 s.
import { renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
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
const LONGEST_RUN_MS = 3_600_000;
const GREYS = [40, 80, 120, 160, 200];

const patches = GREYS.map(makePatch);
const { folder, across } = writeQuilt(patches[0], 400);
const server = await startProduct(
  writeConfig(scratchFolder(), folder, ["ImagePixelCache", "IndexPixelCache", "WarpPixelCache", "ResponseCache"], 200),
);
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

const OTHERS: readonly [string, number][] = [
  ["/wms?REQUEST=GetCapabilities", 200],
  ["/metrics", 200],
  [`/wms?REQUEST=GetMap&LAYERS=${LAYER}&CRS=EPSG:3857&BBOX=0,0,1,1&WIDTH=99999999&HEIGHT=1&FORMAT=image/png`, 400],
  [`/lizardtech/iserv/getimage?cat=${LAYER}&item=../nothing`, 404],
];
const tally = { wrong: 0, noStore: 0, oldestMs: 0 };
const marks: [string, number, number][] = [];
const began = performance.now();

await onClients(REQUESTS, async (index) => {
  if (performance.now() - began > LONGEST_RUN_MS) throw new Error("the soak ran out of time");
  if ((index + 1) % (REQUESTS / 4) === 0)
    marks.push([String(index + 1), server.processes.memoryMb, server.processes.openFiles]);
  const [column, row] = [below(across), below(across)];
  const [path, status] = random() < 0.02 ? OTHERS[below(OTHERS.length)] : [pictureOf(column, row), undefined];
  const askedAt = performance.now();
  const response = await fetch(server.base + path);
  const body = Buffer.from(await response.arrayBuffer());
  if (status) tally.wrong += Number(response.status !== status);
  else if (response.headers.get("cache-control") === "no-store") tally.noStore++;
  else {
    const shown = firstSample(body);
    const ageMs =
      askedAt - (histories[row * across + column].findLast(({ grey }) => grey === shown)?.until ?? -Infinity);
    if (ageMs > PROMISE_MS) tally.wrong++;
    else tally.oldestMs = Math.max(tally.oldestMs, ageMs);
  }
});
clearInterval(changer);
await server.processes.stop();

printTable(["After requests", "Memory MB", "Open files"], marks);
const changes = histories.flat().length - histories.length;
console.log(
  `\n${changes} files changed. Wrong answers: ${tally.wrong}. Marked no-store: ${tally.noStore}. Longest lag: ${Math.round(tally.oldestMs)} ms.`,
);
process.exitCode = tally.wrong > 0 ? 1 : 0;
