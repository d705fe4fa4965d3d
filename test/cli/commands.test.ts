import { cpSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { filesUnder } from "../support/faults.js";
import { writeGeoTiff, writeQuilt } from "../support/geotiff.js";
import { coloursOf, cropped, decode, painted, waves } from "../support/pictures.js";
import { skyquilt } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();
const STACK_TRACE = /\n\s+at /;

test("--help exits 0, and wrong usage 2", async () => {
  const [help, ...wrong] = await Promise.all(
    [["--help"], ["fly"], ["serve", "--port", "eighty"], ["check"]].map((words) => skyquilt(...words)),
  );
  expect([help.code, help.stdout]).toEqual([0, expect.stringContaining("serve [options] [TARGET]")]);
  expect(wrong.map(({ code }) => code)).toEqual([2, 2, 2]);
  expect(wrong[1].stderr).toContain("0 to 65535");
});

test("index exits 1 if the cache cannot be written", async () => {
  const file = join(folder(), "taken");
  writeFileSync(file, "");
  const { code, stderr } = await skyquilt("index", folder(), "--cache", file);
  expect([code, stderr]).toEqual([1, expect.stringContaining("cannot write to the disk cache")]);
});

test("check prints the effective settings, or exits 1 with the line", async () => {
  const good = await skyquilt("check", writeConfig(folder(), { a: folder() }));
  expect(JSON.parse(good.stdout).diskCache.imagePixelCache).toEqual({
    enabled: false,
    tileWidth: 200,
    tileHeight: 200,
    utility: 0,
    maxMag: 1,
  });
  const config = writeConfig(folder(), { a: folder() }, { cacheAttributes: 'size="lots"' });
  expect(await skyquilt("check", config)).toEqual({
    code: 1,
    stdout: "",
    stderr: `${config}:2: DiskCache size is "lots"; expected a number above 0\n`,
  });
});

test("with no target, serve draws the sample, and a second server on its port says so", async () => {
  const server = await serve(["--cache", folder()]);
  const world = await server.map("earth", "EPSG:4326", [-180, -90, 180, 90], 400, 200);
  expect(coloursOf(world).filter((colour) => !colour.endsWith(",255"))).toEqual([]);
  expect(coloursOf(world).length).toBeGreaterThan(1000);
  // The mosaic as an image has edges, though a map of the world goes on.
  const corner = await server.image({ cat: "earth", cp: [0, 0.5], lev: 2, wid: 40, hei: 20, bg: "ff00ff" });
  expect([
    coloursOf(cropped(corner, 0, 0, 20, 20)),
    coloursOf(cropped(corner, 20, 0, 20, 20)).includes("255,0,255,255"),
  ]).toEqual([["255,0,255,255"], false]);
  const [taken, missing] = [
    await skyquilt("serve", "--cache", folder(), "--port", new URL(server.url).port),
    await skyquilt("serve", "no-such-folder"),
  ];
  expect([taken.code, taken.stderr]).toEqual([1, expect.stringContaining("the port is in use")]);
  expect([missing.code, missing.stderr]).toEqual([1, "no-such-folder: there is no such file or folder\n"]);
  expect(taken.stderr).not.toMatch(STACK_TRACE);
});

test("a folder or an image becomes a catalog named after it, cached in the user's cache folder", async () => {
  const [imagery, cacheHome] = [folder("R&D ortho"), folder()];
  const image = writeGeoTiff(
    join(imagery, "north.tif"),
    painted(50, 50, () => [1, 2, 3]),
  );
  writeGeoTiff(
    join(imagery, "south.tif"),
    painted(50, 50, () => [4, 5, 6]),
    { north: 3_999_950 },
  );
  const both = [500_000, 3_999_900, 500_050, 4_000_000];
  const [whole, single] = await Promise.all(
    [imagery, image].map((target) => serve(target, { XDG_CACHE_HOME: cacheHome })),
  );
  expect(coloursOf(await whole.map("R&D ortho", "EPSG:32610", both, 50, 100))).toEqual(["1,2,3,255", "4,5,6,255"]);
  expect(coloursOf(await single.map("north", "EPSG:32610", both, 50, 100))).toEqual(["0,0,0,0", "1,2,3,255"]);
  await whole.get("/tiles/R%26D%20ortho/16/10376/25703.png");
  await whole.stop();
  expect(
    filesUnder(cacheHome)
      .map(({ path }) => path)
      .join(),
  ).toMatch(/^(?=.*warp)(?=.*response)/);
  expect(readdirSync(imagery)).toEqual(["north.tif", "south.tif"]);
});

test.each(readdirSync("config").filter((name) => name.endsWith(".xml")))(
  "the example %s runs as it is",
  async (name) => {
    const copy = folder();
    for (const part of ["config", "sample"]) cpSync(part, join(copy, part), { recursive: true });
    const server = await serve([join(copy, "config", name), "--workers", "1"], { XDG_CACHE_HOME: folder() });
    expect((await decode((await server.get("/tiles/earth/1/1/0.jpg")).body)).width).toBe(256);
    expect(server.log).not.toMatch(/warning|error/);
  },
);

test("index builds the overviews, so that a zoomed-out map then reads no file and is the same without them", async () => {
  const imagery = folder();
  const edges = Array.from({ length: 13 }, (_, i) => i * 128);
  const box = writeQuilt(imagery, edges, edges, waves);
  writeFileSync(join(imagery, "broken.tif"), "II*\0");
  const config = writeConfig(folder(), { q: imagery });
  const { code, stdout, stderr } = await skyquilt("index", config);
  expect([code, stdout]).toEqual([0, "q: 144 files indexed, 1 skipped\n"]);
  expect(stderr).toMatch(/broken\.tif is skipped.*100%/s);

  const server = await serve(config);
  const { body } = await server.getMap("q", "EPSG:32610", box, 192, 192);
  const overviews = (result) => server.metric(`skyquilt_overview_blocks_total{result="${result}"}`);
  expect([await overviews("miss"), Math.sign(await overviews("hit"))]).toEqual([0, 1]);

  const cramped = await serve(writeConfig(folder(), { q: imagery }, { cacheAttributes: 'size="0.1"' }));
  expect((await cramped.getMap("q", "EPSG:32610", box, 192, 192)).body.equals(body)).toBe(true);
  await cramped.logs(/overviews outgrow the disk cache.*size="\d+" would hold them/);
});

test("a large file with no levels of its own is given overviews too", async () => {
  const imagery = folder();
  writeGeoTiff(
    join(imagery, "large.tif"),
    painted(2200, 2000, (x) => (x < 1104 ? [200, 0, 0] : [0, 0, 200])),
  );
  const config = writeConfig(folder(), { one: [imagery, '<SpatialIndex enabled="false"/>'] });
  await skyquilt("index", config);
  const server = await serve(config);
  const small = await server.image({ cat: "one", item: "large.tif", lev: 3 });
  expect([small.width, small.height, coloursOf(small)]).toEqual([275, 250, ["0,0,200,255", "200,0,0,255"]]);
  expect(await server.metric('skyquilt_overview_blocks_total{result="miss"}')).toBe(0);
  expect(await server.metric('skyquilt_overview_blocks_total{result="hit"}')).toBeGreaterThan(0);
});
