import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { SkyquiltError } from "../../base/errors.js";
import type { Edition } from "../../catalog/indexer.js";
import { limitTileMemory } from "../../formats/tile-memory.js";
import { type ReadContext, readContext } from "../../stages/read-context.js";
import { limitOpenImages } from "../open-images.js";
import { Pipelines } from "../pipelines.js";
import { TASKS } from "../tasks.js";
import { Board, LOCAL_LANE } from "./board.js";
import type { Order, Reply, WorkerSetup } from "./messages.js";

const port = parentPort as MessagePort;
const setup = workerData as WorkerSetup;
const board = new Board(setup.board);

let pipelines: Pipelines;
let warnings: string[] = [];
let reads = new Map<string, number>();
let blocks: Record<string, number> = {};

port.on("message", async ({ lane, task, input, edition }: Order) => {
  if (edition) adopt(edition);
  board.checkIn(lane);
  board.noteFile(undefined);
  const context = { ...readContext(() => board.checkIn(lane)), readsAhead: lane !== LOCAL_LANE };
  const run = TASKS[task] as (input: unknown, pipelines: Pipelines, context: ReadContext) => Promise<unknown>;
  const outcome = await run(input, pipelines, context).then(
    (result) => ({ result }),
    (error) => {
      // After any other error the heap cannot be trusted, so the thread ends and is replaced.
      if (!(error instanceof SkyquiltError)) throw error;
      return { result: undefined, error: { code: error.code, message: error.message } };
    },
  );
  const reply: Reply = { ...outcome, lane, incidents: context.incidents, warnings, blocks, reads };
  warnings = [];
  blocks = {};
  reads = new Map();
  port.postMessage(reply, outcome.result instanceof Uint8Array ? [outcome.result.buffer as ArrayBuffer] : []);
});

function adopt(edition: Edition): void {
  const { tileMemory, imgCacheSize } = edition.settings.imageManager;
  limitTileMemory(Math.ceil((tileMemory * 2 ** 20) / setup.workers));
  limitOpenImages(imgCacheSize);
  pipelines = new Pipelines(edition, {
    warn: (message) => warnings.push(message),
    onRead(catalog, { file, digest }) {
      board.noteFile({ catalog, path: file.path, digest });
      reads.set(catalog, (reads.get(catalog) ?? 0) + 1);
    },
    count(cache, result) {
      blocks[`${cache} ${result}`] = (blocks[`${cache} ${result}`] ?? 0) + 1;
    },
  });
}
