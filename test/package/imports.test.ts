import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { attempt } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";

import { eventually, servers } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();

test("the import check refuses a circle, even of types, and an import from above", async () => {
  const root = folder();
  const files = {
    "geo/a.ts": 'import type { B } from "./b.js";',
    "geo/b.ts": 'import { a } from "./a.js";',
    "base/c.ts": 'import { a } from "../geo/a.js";',
  };
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  }
  const { code, stderr } = await attempt(process.execPath, ["--import", "tsx", "scripts/check-imports.ts", root]);
  expect(code).toBe(1);
  expect(stderr).toMatch(
    /c\.ts: imports .*a\.ts, which is not below it\n.*a circle of imports: .*a\.ts → .*b\.ts → .*a\.ts/,
  );
});

test("serving a folder of JPEG GeoTIFFs loads no library that only other sites need", async () => {
  const home = folder();
  const [hook, list] = ["hook.cjs", "loaded"].map((name) => join(home, name));
  const note = `require("node:fs").appendFileSync(${JSON.stringify(list)}, Object.keys(require.cache).join("\\n") + "\\n")`;
  writeFileSync(hook, `setInterval(() => ${note}, 100).unref();`);
  const server = await serve(["sample/earth", "--cache", join(home, "cache")], {
    NODE_OPTIONS: `--require ${JSON.stringify(hook)}`,
  });
  await server.get("/tiles/earth/1/1/0.jpg");
  writeFileSync(list, "");
  const loaded = await eventually(
    "the threads tell",
    () => /fastify[\s\S]*\n[\s\S]*fastify/.exec(readFileSync(list, "utf8"))?.input,
  );
  expect(
    loaded.match(
      /aws|ioredis|json5|sqlite|yazl|koffi|lerc|picomatch|levenshtein|proxy-from|proxy-agent|opentelemetry|openjph/g,
    ),
  ).toBeNull();
});
