import { type MessagePort, parentPort } from "node:worker_threads";
import { LRUCache } from "lru-cache";
import { hasCode, messageOf, SkyquiltError, unsupported } from "../../../base/errors.js";
import { storeAt } from "../../../catalog/index/location.js";
import { type Container, isJpeg2000, openContainer } from "../../../formats/jpeg2000/boxes.js";
import { readTileHeader } from "../../../formats/jpeg2000/codestream/tile-header.js";
import { containerIn, holdsJpeg2000 } from "../../../formats/nitf/format.js";
import { isNitf, readImageSegment } from "../../../formats/nitf/segment.js";
import { readUpTo } from "../../../io/byte-source.js";
import { gather, totalLength } from "../../../io/runs.js";
import { type Indexes, indexesOf } from "./index-files.js";
import { makePlan } from "./plan.js";
import type { Call, Outcome, Target, Tasks } from "./tasks.js";

interface Opened {
  readonly container: Container;
  indexes?: Indexes;
  close(): unknown;
}

const port = parentPort as MessagePort;
const opened = new LRUCache<string, Opened>({ max: 256, dispose: (file) => file.close() });
const warned = new LRUCache<string, true>({ max: 1000 });

function warn(warning: string): void {
  if (!warned.has(warning)) port.postMessage({ warning } satisfies Outcome);
  warned.set(warning, true);
}

async function open({ location, file }: Target): Promise<Opened> {
  const source = await storeAt(location).open(file);
  try {
    const head = await readUpTo(source, 0, 16);
    const segment = isNitf(head) ? await readImageSegment(source) : undefined;
    if (!(segment ? holdsJpeg2000(segment) : isJpeg2000(head))) throw unsupported("the target is not JPEG 2000");
    return { container: await (segment ? containerIn(segment) : openContainer(source)), close: () => source.close() };
  } catch (error) {
    await source.close();
    throw error;
  }
}

/** Nothing that was read counts unless the file is still the same afterwards. */
async function withFile<T>(target: Target, work: (file: Opened) => Promise<T>): Promise<T> {
  // A file keeps its id when its catalog's folder is moved.
  const key = target.tid + target.location.path;
  const file = opened.get(key) ?? (await open(target));
  opened.set(key, file);
  const result = work(file);
  await result.catch(() => {});
  if (storeAt(target.location).isUnchanged(target.file)) return result;
  opened.delete(key);
  throw new SkyquiltError("changed", "the file has changed");
}

const tasks: Tasks = {
  wake: async () => {},

  outline: (target) =>
    withFile(target, async ({ container: { codestream } }) => {
      const { canvas, decompositions, coding } = codestream;
      const first = await readTileHeader(codestream, 0).catch((error) => {
        // The outline is kept, so only what will be as true next time may be passed over.
        if (!hasCode(error, "bad-file", "unsupported")) throw error;
      });
      const { layers, hasColourTransform } = coding;
      return { canvas, decompositions, layers, hasColourTransform, hasPackedHeaders: !!first?.packedHeaders.length };
    }),

  plan: (target, order, place) =>
    withFile(target, (file) => {
      const indexes = file.indexes ?? indexesOf(target, place, warn);
      file.indexes = indexes;
      return makePlan(file.container, order, {
        memoOf: (number, tile) => indexes(number, tile.data.size),
        onDamage: (message) => warn(`${target.catalog}/${target.file.path}: ${message}`),
      });
    }),

  read: (target, runs) =>
    withFile(target, async ({ container }) => {
      const bytes = new Uint8Array(totalLength(runs));
      await gather(container.source, runs, bytes);
      return bytes;
    }),
};

port.on("message", async ({ id, task, values }: Call) => {
  try {
    const result = await (tasks[task] as (...values: readonly unknown[]) => Promise<unknown>)(...values);
    port.postMessage(
      { id, result } satisfies Outcome,
      result instanceof Uint8Array ? [result.buffer as ArrayBuffer] : [],
    );
  } catch (error) {
    // A parser that runs off the end of a buffer has met a damaged header.
    const code = error instanceof SkyquiltError ? error.code : error instanceof RangeError ? "bad-file" : "internal";
    port.postMessage({ id, code, message: messageOf(error) } satisfies Outcome);
  }
});
