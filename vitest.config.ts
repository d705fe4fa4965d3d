import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import { defineConfig } from "vitest/config";

export default defineConfig({
  esbuild: { target: "es2022" },
  test: {
    include: ["test/**/*.test.ts"],
    // Many tests start a server or an outside program, on machines that may be busy.
    testTimeout: 120_000,
    env: {
      // From Node 22 on, it spares each server that a test starts from compiling itself.
      NODE_COMPILE_CACHE: resolve("node_modules/.cache/compiled"),
      // Parsing a system's certificates can triple the time that Node takes to start, and only npm needs them.
      NODE_EXTRA_CA_CERTS: "",
      REGISTRY_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS ?? "",
    },
    hookTimeout: 120_000,
    // Loading the source anew for each file took a tenth of the run.
    isolate: false,
    // Much of their time is spent waiting for a server or a program.
    maxWorkers: availableParallelism() + 1,
  },
});
