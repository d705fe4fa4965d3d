// Each archive here was written by a released build (`record.ts`). A failure means that users would lose stored work.
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect } from "vitest";
import { Entry } from "../../src/cache/entry.js";
import { layerFolder } from "../../src/cache/layout.js";
import { READERS_REVISION } from "../../src/catalog/index/header.js";
import { mockStores } from "../io/mock-store.js";
import { testNeeding } from "../support/needs.js";
import { coloursOf, decode } from "../support/pictures.js";
import { attempt, BIN, run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers } from "../support/server.js";
import { bucketFiles, digestOf, entriesOf, environmentFor, readIndex, SITES } from "./site.js";

const HERE = dirname(fileURLToPath(import.meta.url));
const folder = scratchFolders();
const serve = servers();
const mockStore = mockStores();
const withTar = testNeeding("tar", "xz");

/** The answers that a release drew wrongly. Only these may be drawn again. */
const WRONG = {
  // It averaged classes, and shaded enlarged heights in blocks. A tile at scale 1.93 is named as one at 2.
  "28e0bc2": ({ layer, style, scale }) => (layer === "classes" && scale > 1.8) || (style === "shade" && scale < 0.9),
};

const BACKGROUNDS = ["0,0,0,0", "255,255,255,255"];

/** An index is named by its folder and by a salt, which the first release made from the site's settings. */
const saltOf = (release, site) =>
  release === "28e0bc2" && site === "customised"
    ? "1a2ba7995da53aaf4dfaaff9ab6788a0"
    : "9aefbf49347573d3cd8c67b4d7430ec9";

async function unpack(release, name) {
  const root = folder();
  await run("tar", "-xJf", join(HERE, `${release}.tar.xz`), "-C", root);
  const site = join(root, name);
  const record = JSON.parse(readFileSync(join(site, "record.json"), "utf8"));
  const pathOf = (entry) => join(site, "cache", "skyquilt-1", entry);
  for (const imagery of readdirSync(join(root, "imagery"))) {
    const [from, to] = [record.root, root].map((top) =>
      digestOf(`${top}/imagery/${imagery}\0${saltOf(release, name)}`),
    );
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
    site,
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
  withTar("its answers are served as they are, and its headers are checked again only once", async () => {
    const { right, entries, pathOf, bucket, start } = await unpack(release, name);
    const indexes = () => entries("headers").map((entry) => `${entry} ${statSync(pathOf(entry)).ino}`);
    const expectUnchanged = async (server) => {
      for (const { path, etag, digest } of right) {
        const { headers, body } = await server.get(path);
        expect([headers.get("etag"), digestOf(body)], path).toEqual([etag, digest]);
      }
      expect(await server.metric("skyquilt_renders_total")).toBe(0);
      await server.stop();
    };
    const isChecked = (entry) =>
      (readIndex(pathOf(entry))?.head.headers ?? []).every(({ revision }) => revision === READERS_REVISION);
    const upgraded = await start();
    await eventually("every header is checked", () => entries("headers").every(isChecked));
    await expectUnchanged(upgraded);

    const [before, reads] = [indexes(), []];
    bucket.fault = (_, { headers }) => void (headers.range && reads.push(headers.range));
    const restarted = await start();
    await restarted.get(right.find(({ layer }) => layer === "remote").path);
    await restarted.stop();
    expect([indexes(), reads]).toEqual([before, []]);
  });

  withTar("its blocks and overviews draw the same maps, and none is stored again", async () => {
    const { right, entries, pathOf, start } = await unpack(release, name);
    for (const entry of entries("response")) rmSync(pathOf(entry));
    // The overviews of classes are built again, where a release averaged them.
    const stored = () =>
      entries("image", "index", "overview").filter((entry) => !entry.startsWith(layerFolder("classes")));
    const before = stored();
    const server = await start();
    for (const { path, digest } of right.filter(({ onGrid }) => onGrid))
      expect(digestOf((await server.get(path)).body), path).toBe(digest);
    expect(await server.blocks("index", "miss")).toBe(0);
    expect(await server.blocks("index", "hit")).toBeGreaterThan(40);
    await server.stop();
    expect(stored()).toEqual(before);
  });
});

describe("a cache of 28e0bc2", () => {
  /** The same site with nothing stored. */
  async function emptied() {
    const { site, start } = await unpack("28e0bc2", "defaults");
    rmSync(join(site, "cache"), { recursive: true });
    return start();
  }

  withTar("has its wrong answers drawn again, as a new cache would", async () => {
    const { wrong, start } = await unpack("28e0bc2", "defaults");
    const [upgraded, fresh] = [await start(), await emptied()];
    expect(wrong.length).toBeGreaterThan(5);
    for (const { path, layer, etag } of wrong) {
      const { body, headers } = await upgraded.get(path);
      expect(headers.get("etag"), path).not.toBe(etag);
      expect(digestOf(body), path).toBe(digestOf((await fresh.get(path)).body));
      if (layer === "classes" && path.includes("png"))
        expect(
          coloursOf(await decode(body)).filter((colour) => !BACKGROUNDS.includes(colour)),
          path,
        ).toEqual(["11,11,11,255", "95,95,95,255"]);
    }
  });

  withTar("has its blurred Warp blocks drawn again, and keeps those of heights", async () => {
    const { right, entries, pathOf, start } = await unpack("28e0bc2", "defaults");
    for (const entry of entries("response")) rmSync(pathOf(entry));
    const upgraded = await start();
    const hitsOn = async (isWanted) => {
      const before = await upgraded.blocks("warp", "hit");
      const tiles = right.filter((answer) => /\/1[567]\//.test(answer.path) && isWanted(answer));
      expect(tiles).toHaveLength(3);
      for (const { path } of tiles) await upgraded.get(path);
      return (await upgraded.blocks("warp", "hit")) - before;
    };
    expect(await hitsOn(({ layer }) => layer === "photo")).toBe(0);
    expect(await hitsOn(({ style }) => style === "heights")).toBeGreaterThanOrEqual(3);
  });

  withTar("keeps its PNG tiles through edits that do not touch them, made with the upgrade or after it", async () => {
    const { right, config, start } = await unpack("28e0bc2", "defaults");
    for (const [from, to] of [
      ["<CatalogConfig>", '<Gdal processes="2"/><CustomCrs code="EPSG:990002">+proj=utm +zone=9</CustomCrs>$&'],
      ["<Globals>", "$&<JpegQuality>50</JpegQuality>"],
      ['name="ramp"', '$& title="Heights"'],
    ]) {
      writeFileSync(config, readFileSync(config, "utf8").replace(from, to));
      const server = await start();
      for (const { path, digest } of right.filter((answer) => answer.path.includes("png")))
        expect(digestOf((await server.get(path)).body), path).toBe(digest);
      expect(await server.metric("skyquilt_renders_total"), to).toBe(0);
      await server.stop();
    }
  });

  for (const when of ["with the upgrade", "after it"]) {
    withTar(`follows a DefaultCrs that is corrected ${when}`, async () => {
      const { config, start } = await unpack("28e0bc2", "defaults");
      if (when === "after it") await (await start()).stop();
      writeFileSync(config, readFileSync(config, "utf8").replace("EPSG:32610</DefaultCrs>", "EPSG:32611</DefaultCrs>"));
      for (let starts = 0; starts < 2; starts++) {
        const server = await start();
        const [west] = JSON.parse((await server.get("/tiles/scan.json")).text).bounds;
        expect(west).toBeCloseTo(-117, 3);
        await server.stop();
      }
    });
  }

  withTar("has its tiles sharpened by seed --refresh, and by nothing less", async () => {
    const { right, config, env, start } = await unpack("28e0bc2", "defaults");
    const { path, digest } = right.find((answer) => answer.path.startsWith("/tiles/photo/16/"));
    const afterSeed = async (...more) => {
      const words = [BIN, "seed", config, "--layer", "photo", "--zoom", "16", "--format", "jpg", ...more];
      const { code, stderr } = await attempt(process.execPath, words, { env: { ...process.env, ...env } });
      expect(code, stderr).toBe(0);
      const server = await start();
      const { body } = await server.get(path);
      expect(await server.metric("skyquilt_renders_total")).toBe(0);
      await server.stop();
      return digestOf(body);
    };
    const sharp = digestOf((await (await emptied()).get(path)).body);
    expect(sharp).not.toBe(digest);
    expect([await afterSeed(), await afterSeed("--refresh")]).toEqual([digest, sharp]);
  });
});
