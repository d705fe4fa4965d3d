import { mkdirSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";

/** Call at the top of a test file. Returns a maker of new, empty folders, all removed after the file's tests. */
export function scratchFolders() {
  const root = realpathSync(mkdtempSync(join(tmpdir(), "skyquilt-test-")));
  let made = 0;
  afterAll(() => rmSync(root, { recursive: true, force: true, maxRetries: 5 }));
  return (name = "") => {
    const folder = join(root, String(made++), name);
    mkdirSync(folder, { recursive: true });
    return folder;
  };
}
