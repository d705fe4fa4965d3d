import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import { defineConfig } from "vitest/config";

export default defineConfig({
  esbuild: { target: "es2022" },
  test: {
    include: ["test/**/*.test.ts"],
    // Many tests start a server or an outside program, on machines that may be busy.
    testTimeout: 120_000,
    // From Node 22 on, it spares each server that a test starts from compiling itself.
    env: { NODE_COMPILE_CACHE: resolve("node_modules/.cache/compiled") },
    hookTimeout: 120_000,
    // Much of their time is spent waiting for one.
    maxWorkers: availableParallelism() + 1,
  },
});
