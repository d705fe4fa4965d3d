import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** A file shipped with the package. `src/base` and `dist/chunks` are equally deep, so this serves both. */
export function packageFile(path: string): string {
  return fileURLToPath(new URL(`../../${path}`, import.meta.url));
}

export function packageVersion(): string {
  return JSON.parse(readFileSync(packageFile("package.json"), "utf8")).version;
}
