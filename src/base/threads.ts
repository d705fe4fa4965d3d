import { setTimeout as sleep } from "node:timers/promises";
import { getEnvironmentData, setEnvironmentData, Worker } from "node:worker_threads";
import { packageFile } from "./package-files.js";

/** Pixels are not on the JavaScript heap, so its nursery can be small. Buffers are freed when it is collected. */
const SMALL_NURSERY = { maxYoungGenerationSizeMb: 6 };

// An addon aborts the whole process if its thread is ended during a call. So each thread shares a word of these bits.
const [IN_ADDON, ENDING] = [1, 2];
const GATE = "skyquilt gate";
const LONGEST_CALL_MS = 5000;

const ownGate = getEnvironmentData(GATE) as Int32Array | undefined;
const gates = new Map<Worker, Int32Array>();

/** `script` is a path under `dist/`, and one of the entries in `scripts/build-server.ts`. */
export function startThread(script: string, workerData?: unknown): Worker {
  const gate = new Int32Array(new SharedArrayBuffer(4));
  setEnvironmentData(GATE, gate);
  const thread = new Worker(packageFile(`dist/${script}`), { workerData, resourceLimits: SMALL_NURSERY });
  setEnvironmentData(GATE, undefined as never);
  if (gates.size === 0) process.on("exit", closeGates);
  gates.set(thread, gate);
  thread.once("exit", () => gates.delete(thread) && gates.size === 0 && process.off("exit", closeGates));
  return thread;
}

/** Ends a thread wherever it is, except in `callAddon`. */
export async function endThread(thread: Worker): Promise<void> {
  const gate = gates.get(thread);
  while (gate && gates.has(thread) && Atomics.or(gate, 0, ENDING) & IN_ADDON) await sleep(1);
  await thread.terminate();
}

/** For a synchronous call into native code. */
export function callAddon(call: () => void): void {
  // Once the end is on its way, the thread waits here for it.
  while (ownGate && Atomics.compareExchange(ownGate, 0, 0, IN_ADDON) !== 0) Atomics.wait(ownGate, 0, ENDING);
  try {
    call();
  } finally {
    if (ownGate && Atomics.and(ownGate, 0, ~IN_ADDON) & ENDING) Atomics.notify(ownGate, 0, Infinity);
  }
}

/** `process.exit` ends every thread, and cannot await. */
function closeGates(): void {
  for (const gate of gates.values()) Atomics.or(gate, 0, ENDING);
  for (const gate of gates.values()) Atomics.wait(gate, 0, IN_ADDON | ENDING, LONGEST_CALL_MS);
}
