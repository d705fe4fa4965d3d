import { Worker } from "node:worker_threads";
import { packageFile } from "./package-files.js";

/** Pixels are not on the JavaScript heap, so its nursery can be small. Buffers are freed when it is collected. */
const SMALL_NURSERY = { maxYoungGenerationSizeMb: 6 };

/** `script` is a path under `dist/`, and one of the entries in `scripts/build-server.ts`. */
export function startThread(script: string, workerData?: unknown): Worker {
  return new Worker(packageFile(`dist/${script}`), { workerData, resourceLimits: SMALL_NURSERY });
}
