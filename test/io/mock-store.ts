import { afterAll } from "vitest";
import { startBucket } from "../support/bucket.js";

export { asS3 } from "../support/bucket.js";

/** Call at the top of a test file. Returns a starter of buckets that stop after its tests. */
export function mockStores() {
  const started = [];
  afterAll(() => started.map((store) => store.close()));
  return async (files: Record<string, Buffer>) => {
    started.push(await startBucket(files));
    return started.at(-1);
  };
}
