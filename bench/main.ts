// Usage: npm run bench -- NAME [ARGUMENTS]. Each benchmark is a file in this folder, whose first lines say what it needs.
import { readdirSync } from "node:fs";

const names = readdirSync(import.meta.dirname)
  .filter((file) => file.endsWith(".ts") && file !== "main.ts")
  .map((file) => file.slice(0, -3));
const [name] = process.argv.splice(2, 1);

if (names.includes(name)) await import(`./${name}.ts`);
else {
  console.error(`Usage: npm run bench -- ${names.join(" | ")}\ndocs/performance.md describes each.`);
  process.exitCode = 2;
}
