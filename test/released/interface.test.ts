// Each record here is of a released build (`record-interface.ts`). A failure means that users' programs would break.
import { statSync, utimesSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { expect, test } from "vitest";
import { scratchFolders } from "../support/scratch.js";
import { askJpip, factsOf } from "./interface.js";
import { RECORDS } from "./site.js";

const folder = scratchFolders();

test("every released flag, name and route is still there", async () => {
  const facts = await factsOf(resolve("."), folder());
  expect(RECORDS.length).toBeGreaterThan(0);
  expect(RECORDS.flatMap((record) => record.facts).filter((fact) => !facts.includes(fact))).toEqual([]);
});

test.each(RECORDS)("JPIP uses a .cache file of $name as it is", async ({ jpip }) => {
  const { index, answer } = await askJpip(resolve("."), folder(), Buffer.from(jpip.image, "base64"), (path) => {
    writeFileSync(path, jpip.index, "base64");
    utimesSync(path, 1000, 1000);
  });
  expect([answer, statSync(index).mtimeMs]).toEqual([jpip.answer, 1_000_000]);
});
