import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join, resolve } from "node:path";

/** Compiles `assembly/NAME/index.ts` with the `asconfig.json` beside it, unless `dist/wasm/NAME.wasm` is newer. */
export async function buildWasm(name: string): Promise<void> {
  const folder = join("assembly", name);
  const output = join("dist", "wasm", `${name}.wasm`);
  const edited = Math.max(...readdirSync(folder).map((file) => statSync(join(folder, file)).mtimeMs));
  if (existsSync(output) && statSync(output).mtimeMs > edited) return;

  const { main } = await import("assemblyscript/asc");
  const words = [join(folder, "index.ts"), "--config", join(folder, "asconfig.json"), "--outFile", output];
  const { error } = await main(words, { stdout: process.stdout, stderr: process.stderr, readFile });
  if (error) process.exit(1);
}

/** A decorator on a function is not TypeScript, so the sources write `@inline` as a comment that the linter can parse. */
function readFile(file: string, base: string): string | null {
  const path = resolve(base, file);
  return existsSync(path) ? readFileSync(path, "utf8").replaceAll("// @inline", "@inline") : null;
}
