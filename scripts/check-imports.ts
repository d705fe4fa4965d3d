// Fails when a folder of src/ imports from one beside or above it, or when files import each other in a circle.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";

const BOTTOM_UP: readonly string[] = [
  "base",
  "io",
  "geo",
  "raster",
  "stages",
  "formats",
  "encode",
  "cache",
  "config",
  "catalog",
  "layers",
  "pipeline",
  "engine",
  "protocols",
  "server",
  "library",
  "cli",
  "index.ts",
];

const root = process.argv[2] ?? "src";
const rankOf = (path: string): number => BOTTOM_UP.indexOf(relative(root, path).split(sep)[0]);
const imports = new Map<string, string[]>();
const faults: string[] = [];

for (const name of readdirSync(root, { recursive: true, encoding: "utf8" }).filter((file) => file.endsWith(".ts"))) {
  const file = join(root, name);
  const targets = Array.from(
    readFileSync(file, "utf8").matchAll(/(?:from |import\(|import )"(\.[^"]+)\.js"/g),
    ([, target]) => join(dirname(file), `${target}.ts`),
  );
  imports.set(file, targets);
  if (rankOf(file) < 0) faults.push(`${file}: its folder has no place in the order of imports`);
  for (const target of targets)
    if (rankOf(target) < 0 || rankOf(target) > rankOf(file))
      faults.push(`${file}: imports ${target}, which is not below it`);
}

const checked = new Set<string>();
function findCircles(file: string, path: readonly string[]): void {
  if (path.includes(file)) faults.push(`a circle of imports: ${[...path.slice(path.indexOf(file)), file].join(" → ")}`);
  else if (!checked.has(file)) {
    for (const target of imports.get(file) ?? []) findCircles(target, [...path, file]);
    checked.add(file);
  }
}
for (const file of imports.keys()) findCircles(file, []);

for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
