import { setMaxListeners } from "node:events";
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { SkyquiltError } from "../../base/errors.js";
import { Catalog } from "../../catalog/catalog.js";
import { prepareThread } from "../../catalog/prepare-thread.js";
import { limitTileMemory } from "../../formats/tile-memory.js";
import { WGS84 } from "../../geo/crs.js";
import { limitOpenFiles } from "../../io/file-source.js";
import type { ThreadHooks } from "../../pipeline/catalog-pipeline.js";
import type { RenderJob } from "../../pipeline/job.js";
import { limitOpenImages } from "../../pipeline/open-images.js";
import { pipelinesOf } from "../../pipeline/pipelines.js";
import type { DrawnWindow } from "../../pipeline/render.js";
import { render } from "../../pipeline/render.js";
import { readContext } from "../../stages/read-context.js";
import type { Parts } from "../tasks/strips.js";
import type { Task } from "../tasks/tasks.js";
import { TASKS } from "../tasks/tasks.js";
import type { Cancellation, Order, Reply, WorkerSetup } from "./messages.js";
import { READY } from "./messages.js";
import { LOCAL_LANE, SharedState } from "./shared-state.js";

/** A row of source tiles under a wide map, which the next strip needs again. */
const OWN_TILE_MEBIBYTES = 16;

const NOTHING_AT_ALL: RenderJob = {
  view: { kind: "map", layers: [], crs: WGS84, box: { minX: 0, minY: 0, maxX: 1, maxY: 1 } },
  width: 1,
  height: 1,
  output: { format: "jpeg", quality: 85, background: 0, transparent: false },
};

const port = parentPort as MessagePort;
const setup = workerData as WorkerSetup;
const shared = new SharedState(setup.shared);

/** It is replaced, never changed, so that a task which waits keeps the versions that it began with. */
let held: ReadonlyMap<string, Catalog> = new Map();
const waiting = new Map<number, AbortController>();
let warnings: string[] = [];
let reads = new Map<string, number>();
let blocks: Record<string, number> = {};

const hooks: ThreadHooks = {
  warn: (message) => warnings.push(message),
  onRead(catalog, { path, digest }) {
    shared.noteFile({ catalog, path, digest });
    reads.set(catalog, (reads.get(catalog) ?? 0) + 1);
  },
  count(cache, result) {
    blocks[`${cache} ${result}`] = (blocks[`${cache} ${result}`] ?? 0) + 1;
  },
};

limitOpenFiles(setup.openFiles);
// What is loaded only for a first picture can fail too, and the server is not healthy until that is known.
await render(NOTHING_AT_ALL, pipelinesOf({ catalog: (name) => held.get(name) as Catalog }, hooks), readContext());
port.postMessage(READY);

port.on("message", (message: Order | Cancellation) =>
  "cancels" in message ? waiting.get(message.cancels)?.abort() : perform(message),
);

async function perform(order: Order): Promise<void> {
  const { lane, task, input } = order;
  const catalogs = adopt(order);
  shared.checkIn(lane);
  shared.noteFile(undefined);
  if (lane !== LOCAL_LANE) waiting.set(lane, new AbortController());
  const controller = waiting.get(lane);
  const signal = controller?.signal;
  // The shared flag can come before the message, and the requests under way must stop either way.
  const isCancelled = (): boolean => {
    const isSet = shared.checkIn(lane);
    if (isSet) controller?.abort();
    return isSet;
  };
  // Each file that is being read listens to it.
  if (signal) setMaxListeners(0, signal);
  const context = { ...readContext(isCancelled), signal, readsAhead: lane !== LOCAL_LANE };
  const pipelines = pipelinesOf({ catalog: (name) => catalogs.get(name) as Catalog }, hooks);
  const { run } = TASKS[task] as Task<unknown, unknown>;
  const outcome = await run(input, pipelines, context).then(
    (result) => ({ result }),
    (error) => {
      // After any other error the heap cannot be trusted, so the thread ends and is replaced.
      if (!(error instanceof SkyquiltError)) throw error;
      return { result: undefined, error: { code: error.code, message: error.message } };
    },
  );
  const reply: Reply = { ...outcome, lane, readErrors: context.readErrors, warnings, blocks, reads };
  warnings = [];
  blocks = {};
  reads = new Map();
  port.postMessage(reply, buffersOf(outcome.result));
}

function adopt({ config, versions }: Order): typeof held {
  if (config) {
    const { tileMemory, imgCacheSize } = config.settings.imageManager;
    prepareThread(config.settings);
    limitTileMemory(Math.ceil(Math.min(OWN_TILE_MEBIBYTES, tileMemory / 4) * 2 ** 20), config.tiles);
    limitOpenImages(imgCacheSize);
    held = new Map([...held].filter(([name]) => config.catalogs.includes(name)));
  }
  if (versions.length > 0)
    held = new Map([...held, ...versions.map((version) => [version.settings.name, new Catalog(version)] as const)]);
  return held;
}

/** Bytes that are a result, or a field of one, are handed over without a copy. */
function buffersOf(result: unknown): ArrayBuffer[] {
  const { samples, mask, parts = [] } = (result ?? {}) as Partial<DrawnWindow & Parts>;
  return [result, samples, mask, ...parts].flatMap((one) =>
    one instanceof Uint8Array ? (one.buffer as ArrayBuffer) : [],
  );
}
