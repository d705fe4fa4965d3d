import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import { defineConfig } from "vitest/config";

/** These start outside clients and services, or a server for each of many cases. */
const SLOW = ["test/{clients/*,config/every-setting,io/remote,io/read-ahead,released/caches}.test.ts"];
const INSTALL = ["test/package/install.test.ts"];

export default defineConfig({
  esbuild: { target: "es2022" },
  test: {
    projects: [
      { extends: true, test: { name: "usual", include: ["test/**/*.test.ts"], exclude: [...SLOW, ...INSTALL] } },
      { extends: true, test: { name: "slow", include: SLOW } },
      { extends: true, test: { name: "install", include: INSTALL } },
    ],
    // Many tests start a server or an outside program, on machines that may be busy.
    testTimeout: 120_000,
    env: {
      // From Node 22 on, it spares each server that a test starts from compiling itself.
      NODE_COMPILE_CACHE: resolve("node_modules/.cache/compiled"),
      // Parsing a system's certificates can triple the time that Node takes to start, and only npm needs them.
      NODE_EXTRA_CA_CERTS: "",
      REGISTRY_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS ?? "",
      // No test may reach a metadata address, use this machine's credentials, or send loopback requests to a proxy.
      AWS_EC2_METADATA_DISABLED: "true",
      AWS_EC2_METADATA_SERVICE_ENDPOINT: "http://127.0.0.1:1",
      AWS_ENDPOINT_URL_STS: "http://127.0.0.1:1",
      AWS_CONTAINER_CREDENTIALS_RELATIVE_URI: "",
      AWS_CONTAINER_CREDENTIALS_FULL_URI: "",
      AWS_WEB_IDENTITY_TOKEN_FILE: "",
      AWS_ACCESS_KEY_ID: "",
      AWS_PROFILE: "",
      AWS_CONFIG_FILE: resolve("test/no-such-file"),
      AWS_SHARED_CREDENTIALS_FILE: resolve("test/no-such-file"),
      no_proxy: `127.0.0.1,${process.env.no_proxy ?? process.env.NO_PROXY ?? ""}`,
    },
    hookTimeout: 120_000,
    // Much of their time is spent waiting for a server or a program.
    maxWorkers: availableParallelism() + 1,
  },
});
