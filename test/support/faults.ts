import { lstatSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** The environment that gives a server the faults that `faults.cjs` describes. */
export const withFaults = (faults) => ({
  NODE_OPTIONS: `--require ${JSON.stringify(fileURLToPath(new URL("faults.cjs", import.meta.url)))}`,
  SKYQUILT_FAULTS: JSON.stringify(faults),
});

/** Every file beneath a folder that may be changing, with its size. */
export function filesUnder(folder) {
  return readdirSync(folder, { recursive: true, encoding: "utf8" }).flatMap((name) => {
    const stats = lstatSync(join(folder, name), { throwIfNoEntry: false });
    return stats?.isFile() ? [{ path: join(folder, name), size: stats.size }] : [];
  });
}

export const ALL_CACHES = ["ImagePixelCache", "IndexPixelCache", "WarpPixelCache", "ResponseCache"]
  .map((name) => `<${name} enabled="true"/>`)
  .join("");
