import { chmodSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";

/** As deep as `src/base`, from where the package's files are found. */
const CHUNKS = join("dist", "chunks");
/** The library, the command, and whatever they start as a thread or a process. */
const ENTRIES = [
  "index.ts",
  "cli/main.ts",
  "cache/janitor-thread.ts",
  "catalog/scan/scanner-thread.ts",
  "engine/pool/worker-thread.ts",
  "protocols/jpip/planner/planner-thread.ts",
  "formats/gdal/child.ts",
  "encode/whole-child.ts",
];

/**
 * Joins `src/` into a few files, and leaves the dependencies outside. Each thread loads its modules anew, and hundreds
 * of small ones took most of the time of a start.
 */
export async function buildServer(): Promise<void> {
  const { metafile } = await build({
    entryPoints: ENTRIES.map((file) => join("src", file)),
    outbase: "src",
    outdir: "dist",
    chunkNames: "chunks/[name]-[hash]",
    bundle: true,
    splitting: true,
    packages: "external",
    platform: "node",
    format: "esm",
    target: "node20.15",
    metafile: true,
  });
  for (const file of readdirSync(CHUNKS)) if (!metafile.outputs[`dist/chunks/${file}`]) rmSync(join(CHUNKS, file));
  chmodSync(join("dist", "cli", "main.js"), 0o755);
}
