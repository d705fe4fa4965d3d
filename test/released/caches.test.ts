// Each archive here was written by a released build (`record.ts`). A failure means that users would lose stored work.
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect } from "vitest";
import { Entry } from "../../src/cache/entry.js";
import { mockStores } from "../io/mock-store.js";
import { testNeeding } from "../support/needs.js";
import { run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { servers } from "../support/server.js";
import { bucketFiles, digestOf, entriesOf, environmentFor, SITES } from "./site.js";

const HERE = dirname(fileURLToPath(import.meta.url));
const folder = scratchFolders();
const serve = servers();
const mockStore = mockStores();
const withTar = testNeeding("tar", "xz");

/** The answers that a release drew wrongly. Only these may be drawn again. */
const WRONG = {};

/** An index is named by its folder and by the settings that readers obey: here, a hash of each site's. */
const READERS = { defaults: "9aefbf49347573d3cd8c67b4d7430ec9", customised: "1a2ba7995da53aaf4dfaaff9ab6788a0" };

async function unpack(release, name) {
  const root = folder();
  await run("tar", "-xJf", join(HERE, `${release}.tar.xz`), "-C", root);
  const site = join(root, name);
  const record = JSON.parse(readFileSync(join(site, "record.json"), "utf8"));
  const pathOf = (entry) => join(site, "cache", "skyquilt-1", entry);
  for (const imagery of readdirSync(join(root, "imagery"))) {
    const [from, to] = [record.root, root].map((top) => digestOf(`${top}/imagery/${imagery}\0${READERS[name]}`));
    for (const entry of entriesOf(site).filter((one) => one.endsWith(from))) {
      using moved = Entry.holding(Entry.unpack(from, readFileSync(pathOf(entry))));
      const path = pathOf(entry.replace(/.\/\w+$/, `${to[0]}/${to}`));
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, moved.seal(to));
      rmSync(pathOf(entry));
    }
  }
  const bucket = await mockStore(bucketFiles(root));
  const [config, env] = [join(site, "config.xml"), environmentFor(bucket)];
  const isWrong = WRONG[release] ?? (() => false);
  return {
    config,
    env,
    bucket,
    right: record.answers.filter((answer) => !isWrong(answer)),
    wrong: record.answers.filter(isWrong),
    pathOf,
    entries: (...kinds) => entriesOf(site).filter((entry) => kinds.includes(entry.split("/")[1])),
    start: () => serve(config, env),
  };
}

const releases = readdirSync(HERE).flatMap((file) => /^(.+)\.tar\.xz$/.exec(file)?.[1] ?? []);

describe.each(releases.flatMap((release) => SITES.map((name) => [release, name])))("%s, %s", (release, name) => {
  withTar("its answers are served as they are, and its indexes spare every header", async () => {
    const { right, entries, pathOf, bucket, start } = await unpack(release, name);
    const indexes = () => entries("headers").map((entry) => `${entry} ${statSync(pathOf(entry)).ino}`);
    const before = indexes();
    const reads = [];
    bucket.fault = (_, { headers }) => void (headers.range && reads.push(headers.range));
    const server = await start();
    for (const { path, etag, digest } of right) {
      const { headers, body } = await server.get(path);
      expect([headers.get("etag"), digestOf(body)], path).toEqual([etag, digest]);
    }
    expect(await server.metric("skyquilt_renders_total")).toBe(0);
    await server.stop();
    expect([indexes(), reads]).toEqual([before, []]);
  });

  withTar("its blocks and overviews draw the same maps, and none is stored again", async () => {
    const { right, entries, pathOf, start } = await unpack(release, name);
    for (const entry of entries("response")) rmSync(pathOf(entry));
    const before = entries("image", "index", "overview");
    const server = await start();
    for (const { path, digest } of right.filter(({ onGrid }) => onGrid))
      expect(digestOf((await server.get(path)).body), path).toBe(digest);
    expect([await server.blocks("index", "miss"), await server.blocks("image", "miss")]).toEqual([0, 0]);
    expect(await server.blocks("index", "hit")).toBeGreaterThan(40);
    await server.stop();
    expect(entries("image", "index", "overview")).toEqual(before);
  });
});
