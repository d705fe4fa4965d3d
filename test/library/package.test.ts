import { once } from "node:events";
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join, resolve } from "node:path";
import Fastify from "fastify";
import { beforeAll, expect, test } from "vitest";
import { openImage, skyquilt, writeGeoTiff } from "../../src/index.js";
import { RECORDS } from "../released/site.js";
import { attempt, run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { computed, placedAt } from "./support.js";

const folder = scratchFolders();
const project = folder();
const textOf = (path) => readFileSync(path, "utf8").replaceAll("\r", "");
const current = [...textOf("docs/library.md").matchAll(/```js\n(.*?)```/gs)].map(([, code]) => code);
const examples = [...new Set([...current, ...RECORDS.flatMap((record) => record.examples)])];
const words = (text) => text.trim().split(/\s+/);

beforeAll(async () => {
  for (const name of ["node_modules", "imagery"]) mkdirSync(join(project, name));
  symlinkSync(resolve("."), join(project, "node_modules", "skyquilt"), "junction");
  symlinkSync(resolve("node_modules/fastify"), join(project, "node_modules", "fastify"), "junction");
  const photo = computed(400, 300, (x, y, band) => (x + y * band) % 256, { bands: 3, ...placedAt(0, 0) });
  for (const name of ["photo.tif", "imagery/photo.tif"]) await writeGeoTiff(photo, join(project, name));
  for (const [i, name] of ["west.tif", "east.tif"].entries()) {
    const heights = computed(50, 50, (x, y) => x * y, { type: "float32", noData: [-9999], ...placedAt(50 * i, 0) });
    await writeGeoTiff(heights, join(project, name));
  }
});

/** The program must end by itself. */
async function printedBy(name, code) {
  writeFileSync(join(project, name), code);
  const { stdout, stderr, code: exit } = await attempt(process.execPath, [name], { cwd: project, timeout: 60_000 });
  expect(exit, stderr).toBe(0);
  return words(stdout.replace(/\p{Cc}\[\d+m/gu, ""));
}

test.each([...examples.entries()])(
  "example %i of this manual or a released one prints what its comments say",
  async (i, code) => {
    const promised = [...code.matchAll(/console\.log.*; \/\/ (.*)/g)].flatMap(([, said]) => words(said));
    expect(await printedBy(`example-${i}.mjs`, code)).toEqual(promised);
  },
);

test("importing loads no web server and starts no thread, and nothing left open keeps a program alive", async () => {
  const code = `
    import { createRequire } from "node:module";
    let threads = 0;
    process.on("worker", () => threads++);
    const { openImage, cachePixels } = await import("skyquilt");
    const image = await openImage("photo.tif");
    await image.read();
    const loaded = Object.keys(createRequire(import.meta.url).cache);
    console.log(threads, loaded.some((path) => /fastify/.test(path)));
    await cachePixels(image, { folder: "blocks" }).read();`;
  expect(await printedBy("light.mjs", code)).toEqual(["0", "false"]);
});

test("the public types match their snapshot", async () => {
  expect(await run(process.execPath, "--import", "tsx", "scripts/public-types.ts")).toBe(
    textOf("docs/public-types.txt"),
  );
});

test("the types compile in a strict project that has nothing else installed", async () => {
  const here = folder();
  const installed = join(here, "node_modules", "skyquilt");
  cpSync("dist", join(installed, "dist"), { recursive: true, filter: (path) => !/\.(js|wasm)$/.test(path) });
  cpSync("package.json", join(installed, "package.json"));
  writeFileSync(
    join(here, "main.mts"),
    `import { FileStream, type Image, openImage, SubStream } from "skyquilt";
    const image: Image = await openImage(new SubStream(new FileStream("bundle.bin"), 100, 2100));
    for await (const strip of image.strips({ mag: 0.5 }, { stripHeight: 64 })) strip.data.length satisfies number;
    // @ts-expect-error
    image.read({ mag: "half" });`,
  );
  const compilerOptions = { strict: true, module: "nodenext", target: "es2022", types: [], noEmit: true };
  writeFileSync(join(here, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  const { stdout, code } = await attempt(process.execPath, ["node_modules/typescript/bin/tsc", "-p", here]);
  expect([stdout, code]).toEqual(["", 0]);
});

test("an image opens from a URL", async () => {
  const bytes = readFileSync(join(project, "photo.tif"));
  const server = createServer((request, response) => {
    const [, first = 0, last = Infinity] = /(\d+)-(\d+)/.exec(request.headers.range ?? "") ?? [];
    const body = bytes.subarray(Number(first), Number(last) + 1);
    const range = `bytes ${first}-${Number(first) + body.length - 1}/${bytes.length}`;
    response.writeHead(206, { etag: '"1"', "content-range": range, "content-length": body.length }).end(body);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  try {
    const image = await openImage(new URL(`http://127.0.0.1:${server.address().port}/photo.tif?token=secret`));
    expect([...(await image.read({ x: 7, y: 5, width: 1, height: 1 })).data]).toEqual([7, 12, 17]);
    expect(image.describe()).not.toContain("secret");
  } finally {
    server.close().closeAllConnections();
  }
});

test("the plugin serves every protocol beneath its prefix, and leaves the host's routes alone", async () => {
  const app = Fastify();
  app.get("/", () => "host");
  await app.register(skyquilt, { prefix: "/a/b", target: join(project, "imagery"), cache: folder(), workers: 1 });
  try {
    for (const path of [
      "wms?service=WMS&request=GetCapabilities",
      "wmts?service=WMTS&request=GetCapabilities",
      "tiles/imagery.json",
      "layers.json",
    ])
      expect((await app.inject(`/a/b/${path}`)).body, path).toMatch(/http:\/\/localhost(:80)?\/a\/b\b/);
    const image = await app.inject("/a/b/lizardtech/iserv/getimage?cat=imagery&item=photo.tif&wid=40&hei=30");
    expect(image.headers["content-type"]).toBe("image/jpeg");
    expect((await app.inject("/a/b")).headers.location).toBe("./b/");
    expect((await app.inject("/a/b/")).headers["content-type"]).toMatch(/html/);
    const { body, headers } = await app.inject("/");
    expect([body, headers["access-control-allow-origin"]]).toEqual(["host", undefined]);
    expect((await app.inject("/wms")).statusCode).toBe(404);
  } finally {
    await app.close();
  }
});
