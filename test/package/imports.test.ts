import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { attempt } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";

const folder = scratchFolders();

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
