// What the recorder and the tests of a released cache share.
import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { basename, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { inflateSync } from "node:zlib";
import { Entry } from "../../src/cache/entry.js";
import { asS3 } from "../support/bucket.js";
import { filesUnder } from "../support/faults.js";

/** Each is a folder with a config, its cache, and the answers that filled it. */
export const SITES = ["defaults", "customised"];

/** What `record-interface.ts` wrote of each release. */
export const RECORDS = readdirSync(new URL(".", import.meta.url))
  .filter((name) => name.endsWith(".json"))
  .map((name) => ({ name, ...JSON.parse(readFileSync(new URL(name, import.meta.url), "utf8")) }));

export const digestOf = (bytes) => createHash("sha256").update(bytes).digest("hex").slice(0, 32);

export const bucketFiles = (root) => ({ "a.tif": readFileSync(join(root, "imagery/remote/a.tif")) });

export const STEADY_FILES = `--require ${JSON.stringify(fileURLToPath(new URL("steady-files.cjs", import.meta.url)))}`;

export const environmentFor = (bucket) => ({
  ...asS3(bucket),
  NODE_OPTIONS: STEADY_FILES,
});

/** As `LAYER/KIND/B/KEY`. */
export function entriesOf(site) {
  const store = join(site, "cache", "skyquilt-1");
  return filesUnder(store)
    .map(({ path }) => relative(store, path).replaceAll("\\", "/"))
    .sort();
}

/** The first line of a stored index, and its rows. Undefined for the other entries of its folder. */
export function readIndex(path) {
  const payload = Entry.unpack(basename(path), readFileSync(path));
  if (payload?.[0] !== 0x78) return undefined;
  const [head, ...rows] = String(inflateSync(payload)).split("\n");
  return { head: JSON.parse(head), rows };
}
