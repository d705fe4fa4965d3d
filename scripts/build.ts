import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { buildServer } from "./build-server.js";
import { buildViewer } from "./build-viewer.js";
import { buildWasm } from "./build-wasm.js";

const typescript = dirname(createRequire(import.meta.url).resolve("typescript/package.json"));

try {
  execFileSync(process.execPath, [join(typescript, "bin", "tsc"), "--emitDeclarationOnly"], { stdio: "inherit" });
} catch {
  process.exit(1);
}
await buildServer();
for (const entry of readdirSync("assembly", { withFileTypes: true })) {
  if (entry.isDirectory()) await buildWasm(entry.name);
}
await buildViewer();
