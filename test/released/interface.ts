// What a build shows to programs: its flags, its library's names, its routes, and JPIP's index files.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { run } from "../support/programs.js";
import { digestOf, STEADY_FILES } from "./site.js";

const COMMANDS = ["serve", "init", "check", "info", "index", "seed", "cache", "export", "jpip"];
const API = "/lizardtech/iserv";
const MAP = "LAYERS=earth&STYLES=&BBOX=0,0,40,40&WIDTH=32&HEIGHT=32";
const ROUTES = [
  ...[
    "/",
    "/healthz",
    "/metrics",
    "/status",
    "/status.json",
    "/status/plots",
    "/layers.json",
    "/layers/earth/footprints.json",
  ],
  ...[
    "/tiles/earth.json",
    ...["jpg", "jpeg", "png", "webp", "jpgpng"].map((ending) => `/tiles/earth/1/1/0.${ending}`),
    "/tiles/earth/1/1/0@2x.png",
  ],
  ...["/wms", `${API}/ows`].flatMap((path) => [
    `${path}?SERVICE=WMS&REQUEST=GetCapabilities`,
    ...["jpeg", "png", "gif", "tiff", "bmp", "webp"].map(
      (type) => `${path}?REQUEST=GetMap&VERSION=1.1.1&SRS=EPSG:4326&${MAP}&FORMAT=image/${type}`,
    ),
    ...["text/plain", "text/html", "application/json"].map(
      (type) =>
        `${path}?REQUEST=GetFeatureInfo&VERSION=1.3.0&CRS=EPSG:4326&${MAP}&QUERY_LAYERS=earth&I=1&J=1&INFO_FORMAT=${type}`,
    ),
  ]),
  ...["/wmts", "/wmts/1.0.0/WMTSCapabilities.xml", "/wmts/1.0.0/earth/default/WorldCRS84Quad/0/0/1.png"],
  "/wmts?REQUEST=GetTile&LAYER=earth&TILEMATRIXSET=WebMercatorQuad&TILEMATRIX=1&TILEROW=0&TILECOL=1&FORMAT=image/png",
  ...["browse", "getimage", "getthumb", "calcrgn", "getstyle", "getitem"].flatMap((command) => [
    `${API}/${command}?cat=earth`,
    `${API}/catalogs/earth/north-east.tif/cmd/${command}`,
  ]),
];

const binOf = (root) => join(root, "dist/cli/main.js");

async function whileServing(root, words, use) {
  const child = spawn(process.execPath, [binOf(root), ...words, "--port", "0"], {
    env: { ...process.env, NODE_OPTIONS: STEADY_FILES },
  });
  try {
    let printed = "";
    const url = await new Promise((resolve, reject) => {
      child.once("exit", () => reject(new Error(printed)));
      for (const stream of [child.stdout, child.stderr]) {
        stream.on("data", (text) => {
          printed += text;
          const [, found] = / at (http:\S+)\//.exec(printed) ?? [];
          if (found) resolve(found);
        });
      }
    });
    return await use(url);
  } finally {
    if (child.kill()) await once(child, "exit");
  }
}

/** One line for each fact. `root` is a built checkout. */
export async function factsOf(root, scratch) {
  const flags = await Promise.all(
    COMMANDS.map(async (command) => {
      const help = await run(process.execPath, binOf(root), command, command === "jpip" ? "-usage" : "--help");
      return Array.from(help.matchAll(/^\s*(--?[a-z][\w-]+)/gm), ([, flag]) => `${command} ${flag}`);
    }),
  );
  const library = await import(pathToFileURL(join(root, "dist/index.js")).href);
  const routes = await whileServing(
    root,
    ["serve", join(root, "sample/earth"), "--cache", join(scratch, "cache")],
    async (url) => {
      while (!(await fetch(`${url}/healthz`)).ok);
      return Promise.all(
        ROUTES.map((path) =>
          fetch(url + path).then(({ ok, headers }) => (ok ? `${path} ${headers.get("content-type")}` : [])),
        ),
      );
    },
  );
  return [...flags, ...Object.keys(library).map((name) => `import ${name}`), ...routes].flat();
}

/** Serves a JPEG 2000 once. Returns its `.cache` file's path, which `prepare` gets first, and the answer's digest. */
export async function askJpip(root, scratch, image, prepare = (_index) => {}) {
  const [images, indexes] = ["c", "indexes"].map((name) => join(scratch, name));
  for (const folder of [images, indexes]) mkdirSync(folder);
  writeFileSync(join(images, "a.j2k"), image);
  const index = join(indexes, `a.j2k.${digestOf(`${images}\0a.j2k`).slice(0, 16)}.cache`);
  prepare(index);
  const answer = await whileServing(
    root,
    ["jpip", images, "-cd", indexes, "--cache", join(scratch, "cache")],
    async (url) => {
      for (;;) {
        const response = await fetch(`${url}/c/a.j2k?fsiz=64,64`);
        if (response.status !== 503) return digestOf(Buffer.from(await response.arrayBuffer()));
      }
    },
  );
  return { index, answer };
}
