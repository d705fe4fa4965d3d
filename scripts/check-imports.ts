// Fails when a folder of src/ imports from one beside or above it.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";

const BOTTOM_UP: readonly string[] = [
  "base",
  "io",
  "geo",
  "raster",
  "stages",
  "formats",
  "cache",
  "config",
  "catalog",
  "render",
  "jpip",
  "http",
  "library",
  "cli",
  "index.ts",
];

const roomOf = (path: string): string => relative("src", path).split(sep)[0];
const faults: string[] = [];

for (const name of readdirSync("src", { recursive: true, encoding: "utf8" }).filter((file) => file.endsWith(".ts"))) {
  const file = join("src", name);
  const rank = BOTTOM_UP.indexOf(roomOf(file));
  if (rank < 0) faults.push(`${file}: its folder has no place in the order of imports`);
  for (const [, target] of readFileSync(file, "utf8").matchAll(/(?:from |import\(|import )"(\.[^"]+)"/g)) {
    const imported = BOTTOM_UP.indexOf(roomOf(join(dirname(file), target)));
    if (imported < 0 || imported > rank) faults.push(`${file}: imports ${target}, which is not below it`);
  }
}
for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
