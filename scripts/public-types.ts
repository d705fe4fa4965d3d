// Prints the declarations that the built package exports, and those that they lean on. With --write, saves them.
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

const SNAPSHOT = join("docs", "public-types.txt");
const ENTRY = join("dist", "index.d.ts");

const declarations = new Map<string, string>();
const visited = new Set<string>();
const exported: string[] = [];

function visit(file: string, exportsAll: boolean): void {
  const text = readFileSync(file, "utf8")
    .replace(/\r/g, "")
    .replace(/^ *\/\*\*[\s\S]*?\*\/\n|^ *private .*\n/gm, "");
  const isNew = !visited.has(file);
  visited.add(file);
  for (const statement of text.split(/^(?=[a-z])/m)) {
    const name = /^(?:export )?(?:declare )?(?:abstract )?(?:class|interface|type|function|const) (\w+)/.exec(
      statement,
    );
    const from = /from "(\..*)\.js"/.exec(statement);
    if (name && !from) {
      if (isNew) declarations.set(name[1], `${declarations.get(name[1]) ?? ""}${statement.replace(/^export /, "")}`);
      if (exportsAll) exported.push(name[1]);
    }
    if (!from || !isNew) continue;
    if (file === ENTRY) exported.push(...(/\{(.*)\}/s.exec(statement)?.[1].match(/\b(?!type\b)\w+/g) ?? []));
    visit(join(dirname(file), `${from[1]}.d.ts`), file === ENTRY && statement.includes("*"));
  }
}

visit(ENTRY, false);
const reached = new Set(exported);
for (const name of reached) {
  for (const word of declarations.get(name)?.match(/\b[A-Z]\w+/g) ?? []) if (declarations.has(word)) reached.add(word);
}
const snapshot = [...reached]
  .sort()
  .map((name) => `${exported.includes(name) ? "export " : ""}${declarations.get(name)}`)
  .join("");
if (process.argv.includes("--write")) writeFileSync(SNAPSHOT, snapshot);
else process.stdout.write(snapshot);
