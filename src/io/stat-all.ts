import { lstatSync, type Stats } from "node:fs";
import { lstat } from "node:fs/promises";
import { inLanes } from "../base/lanes.js";

/** A disk answers in microseconds, and a network share in milliseconds. */
const SLOW_MS = 0.5;
/** A busy machine can make any one call look slow. */
const SLOW_CALLS_IN_A_ROW = 3;
/** One fewer than libuv has threads, so that a share that hangs leaves one for all other work. */
const LANES = Math.max(1, (Number(process.env.UV_THREADPOOL_SIZE) || 4) - 1);

/** `lstat` for each path: one after another while that is quick, as it is then far cheaper, and else side by side. */
export async function statAll(paths: readonly string[], onStep?: () => void): Promise<(Stats | Error)[]> {
  const results: (Stats | Error)[] = [];
  let next = 0;
  for (let slowCalls = 0; next < paths.length && slowCalls < SLOW_CALLS_IN_A_ROW; next++) {
    const began = performance.now();
    try {
      results[next] = lstatSync(paths[next]);
    } catch (error) {
      results[next] = error as Error;
    }
    onStep?.();
    slowCalls = performance.now() - began > SLOW_MS ? slowCalls + 1 : 0;
  }
  await inLanes([...paths.keys()].slice(next), LANES, async (index) => {
    results[index] = await lstat(paths[index]).catch((error) => error);
    onStep?.();
  });
  return results;
}
