import { workerData } from "node:worker_threads";
import type { StoreHandle } from "./block-store.js";
import { Budget } from "./budget.js";
import { sweep } from "./sweep.js";

const { handle, intervalMs } = workerData as { handle: StoreHandle; intervalMs: number };
const budget = new Budget(handle.size, handle.budget);

for (;;) {
  budget.recount(() => sweep(handle.root, handle.size));
  budget.awaitRequest(intervalMs);
}
