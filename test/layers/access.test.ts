import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { get } from "node:https";
import { createServer } from "node:net";
import { join } from "node:path";
import Fastify from "fastify";
import { beforeAll, expect, test } from "vitest";
import { loadConfig } from "../../src/config/load.js";
import { Engine } from "../../src/engine/engine.js";
import { addRoutes } from "../../src/server/routes.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import { coloursOf, decode } from "../support/pictures.js";
import { addGroups, boxOf, EVERY_CACHE, flat, lonLatAt, tileAt, UTM } from "../support/places.js";
import { run, skyquilt } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const start = servers();
const root = folder();
const [KEY, OTHER_KEY] = ["a long+secret/é&1", "another-secret"];
const TILE = tileAt(50, 50, 20);
const RAMP = '<Style name="ramp" type="ramp"><Stop value="0" color="#000"/><Stop value="9" color="#fff"/></Style>';
const basic = (key) => ({ authorization: `Basic ${Buffer.from(`anyone:${key}`).toString("base64")}` });
process.env.OTHER_KEY = OTHER_KEY;
let config;
let server;

beforeAll(async () => {
  writeGeoTiff(join(root, "licensed", "scene.tif"), flat([200, 0, 0]));
  writeGeoTiff(join(root, "open", "a.tif"), flat([0, 0, 200]));
  const catalogs = {
    licensed: ["licensed", `<Access><Key>${KEY.replace("&", "&amp;")}</Key></Access><AllowItemDownload/>${RAMP}`],
    other: ["open", '<Access><Key env="OTHER_KEY"/></Access><CacheControl maxAge="60"/>'],
    open: "open",
    lasting: ["open", '<CacheControl maxAge="3600"/>'],
  };
  const base =
    '<Http trustedProxies="127.0.0.1" statusToken="for-the-administrator"/><Log level="debug" access="true"/>';
  config = addGroups(writeConfig(root, catalogs, { caches: EVERY_CACHE, base }), {
    inner: ["licensed", "open"],
    outer: ["inner"],
  });
  server = await start(config);
});

const RING = [lonLatAt(1, 1), lonLatAt(9, 1), lonLatAt(1, 9), lonLatAt(1, 1)];
const MAP = `srs=${UTM}&bbox=${boxOf(100, 100)}&width=9&height=9&format=image/png&version=1.1.1`;
const wms = (path) => ({
  guarded: (layer) =>
    [
      `request=GetMap&layers=${layer}&${MAP}`,
      `request=GetMap&layers=${layer},open&${MAP}&exceptions=blank`,
      `request=GetFeatureInfo&layers=${layer}&query_layers=${layer}&x=1&y=1&${MAP}`,
      `request=GetLegendGraphic&layer=${layer}&style=ramp`,
    ].map((query) => `${path}?${query}`),
  lists: [`${path}?request=GetCapabilities`],
});

/** For each route, what asks for a layer, and what lists the layers. */
const WALKS = {
  "/wms": wms("/wms"),
  "/lizardtech/iserv/ows": wms("/lizardtech/iserv/ows"),
  "/wmts": {
    guarded: (layer) => [
      `/wmts?request=GetTile&layer=${layer}&format=image/png&tilematrixset=WebMercatorQuad&tilematrix=${TILE.z}&tilerow=${TILE.row}&tilecol=${TILE.column}`,
    ],
    lists: ["/wmts?"],
  },
  "/wmts/1.0.0/WMTSCapabilities.xml": { lists: ["/wmts/1.0.0/WMTSCapabilities.xml?"] },
  "/wmts/1.0.0/:layer/:style/:set/:matrix/:row/:file": {
    guarded: (layer) => [`/wmts/1.0.0/${layer}/default/WebMercatorQuad/${TILE.z}/${TILE.row}/${TILE.column}.png?`],
  },
  "/tiles/:layer/:z/:x/:file": {
    guarded: (layer) => ["png", "tif"].map((type) => `/tiles/${layer}/${TILE.path}.${type}?`),
  },
  "/tiles/:file": { guarded: (layer) => [`/tiles/${layer}.json?`] },
  "/lizardtech/iserv": { guarded: (layer) => [`/lizardtech/iserv?cat=${layer}`], lists: ["/lizardtech/iserv?"] },
  "/lizardtech/iserv/*": {
    guarded: (layer) => [
      ...["getimage", "getthumb", "browse", "calcrgn", "getitem"].flatMap((command) => [
        `/lizardtech/iserv/${command}?cat=${layer}&item=scene.tif`,
        `/lizardtech/iserv/catalogs/${layer}/scene.tif/cmd/${command}?`,
      ]),
      `/lizardtech/iserv/getimage?cat=${layer}`,
    ],
    lists: ["/lizardtech/iserv/browse?"],
  },
  "/wcs": {
    guarded: (layer) =>
      ["DescribeCoverage", "GetCoverage"].flatMap((name) =>
        ["coverage", "coverageId"].map((id) => `/wcs?request=${name}&${id}=${layer}`),
      ),
    lists: ["/wcs?version=1.0.0", "/wcs?version=2.0.1", "/wcs?version=1.0.0&request=DescribeCoverage"],
  },
  "/ogcapi/tileMatrixSets/:set": { guarded: (layer) => [`/ogcapi/tileMatrixSets/${layer}-native?collection=${layer}`] },
  "/stac/search": { guarded: (layer) => [`/stac/search?collections=${layer}`], lists: ["/stac/search?limit=99"] },
  "/layers.json": { lists: ["/layers.json?"] },
  "/layers/:layer/footprints.json": { guarded: (layer) => [`/layers/${layer}/footprints.json?`] },
  "/layers/:layer/legend.png": { guarded: (layer) => [`/layers/${layer}/legend.png?style=ramp`] },
  "/layers/:layer/point": { guarded: (layer) => [`/layers/${layer}/point?lon=${RING[0][0]}&lat=${RING[0][1]}`] },
  "/layers/:layer/profile": {
    guarded: (layer) => [`/layers/${layer}/profile?samples=2`],
    body: { type: "LineString", coordinates: RING },
  },
  "/layers/:layer/statistics": {
    guarded: (layer) => [`/layers/${layer}/statistics?`],
    body: { type: "Polygon", coordinates: [RING] },
  },
};
/** What fills the places in a route's path, and parameters that suit any route. */
const PLACES = {
  style: "ramp",
  set: "WebMercatorQuad",
  level: TILE.z,
  matrix: TILE.z,
  row: TILE.row,
  column: TILE.column,
  item: "scene.tif",
  extension: "png",
};
const ANYWHERE = `geometry=${RING[0]}&inSR=4326&sr=4326&size=9,9&width=9&height=9&service=WMS&request=GetCapabilities`;

/** For a route that has a layer in its path, and no walk of its own. */
function walkOf(route) {
  const pathFor = (layer) => route.replace("*", PLACES.item).replace(/:(\w+)/g, (_, name) => PLACES[name] ?? layer);
  const endings = route.includes("/export") ? ["&f=json", "&f=image", "&f=image&format=tiff"] : [""];
  return route.includes(":layer")
    ? { guarded: (layer) => endings.map((ending) => `${pathFor(layer)}?${ANYWHERE}${ending}`) }
    : {};
}

/** ArcGIS's is in the body. */
const statusOf = ({ status, text }) => Number(/^\{"error":\{"code":(\d+)/.exec(text)?.[1] ?? status);

const SECRETS = /licensed|inner(?!\w)|outer(?!\w)|scene\.tif/;
const STRANGERS = [
  ["", {}],
  [`&key=${OTHER_KEY}`, {}],
  ["", { authorization: `Bearer ${OTHER_KEY}` }],
  ["", basic(OTHER_KEY)],
];
const OWNERS = [
  [`&key=${encodeURIComponent(KEY)}`, {}],
  ["", { authorization: `Bearer ${KEY}` }],
  ["", basic(KEY)],
];

async function routesOfTheApp() {
  const engine = await Engine.start(loadConfig(writeConfig(folder(), {})).settings, { log: () => {}, workers: 1 });
  const app = Fastify({ routerOptions: { ignoreTrailingSlash: true } });
  const routes = new Set<string>();
  app.addHook("onRoute", ({ method, url }) => void (method === "OPTIONS" || routes.add(url)));
  addRoutes(app, engine);
  await app.ready();
  await app.close();
  await engine.close();
  return [...routes];
}

test("every route refuses those who lack the key, even once the answer is cached", async () => {
  const routes = await routesOfTheApp();
  expect(routes).toEqual(expect.arrayContaining(Object.keys(WALKS)));
  for (const route of routes) {
    if (!WALKS[route] && !route.includes(":layer")) {
      // Any other route must take no name, and give none away.
      expect(route, "a new route needs a walk").not.toMatch(/[:*]/);
      for (const [key, headers] of STRANGERS)
        expect((await server.get(`${route}?${key}`, {}, headers)).text, route).not.toMatch(/licensed|scene\.tif/);
    }
    const { guarded = () => [], lists = [], body } = WALKS[route] ?? walkOf(route);
    for (const url of ["licensed", "outer"].flatMap((layer) => guarded(layer))) {
      let etag = "*";
      for (const [key, headers] of OWNERS) {
        const answer = await server.get(url + key, {}, headers, body);
        expect([statusOf(answer), answer.headers.get("cache-control")], url).toEqual([200, "private, no-cache"]);
        etag = answer.headers.get("etag") ?? etag;
      }
      for (const [key, headers] of STRANGERS) {
        for (const held of [{}, { "if-none-match": etag }])
          expect([401, 403, 498, 499], url).toContain(
            statusOf(await server.get(url + key, {}, { ...headers, ...held }, body)),
          );
      }
    }
    for (const url of lists) {
      for (const [key, headers] of OWNERS)
        expect((await server.get(url + key, {}, headers)).text, url).toMatch(SECRETS);
      for (const [key, headers] of STRANGERS) {
        const { text, headers: sent } = await server.get(url + key, {}, headers);
        expect(text, url).toContain("lasting");
        expect(text, url).not.toMatch(SECRETS);
        expect(sent.get("cache-control"), url).toContain("private");
      }
    }
  }
}, 60_000);

test("a refusal asks for a password, and so does a listing with login=true", async () => {
  for (const url of [`/tiles/licensed/${TILE.path}.png`, "/wmts?login=true"]) {
    const { status, headers } = await server.get(url);
    expect([status, headers.get("www-authenticate")]).toEqual([401, expect.stringMatching(/^Basic /)]);
    expect((await server.get(url, {}, basic(KEY))).status).toBe(200);
  }
});

test("a map of two catalogs needs both keys", async () => {
  const url = `/wms?request=GetMap&layers=licensed,other&${MAP}&key=${OTHER_KEY}`;
  expect((await server.get(url)).status).toBe(403);
  expect((await server.get(`${url}&KEY=${encodeURIComponent(KEY)}`)).status).toBe(200);
});

test("Cache-Control is that of the strictest catalog", async () => {
  const headerOf = async (layers) =>
    (await server.getMap(layers, UTM, boxOf(9, 9), 9, 9, { key: OTHER_KEY })).headers.get("cache-control");
  expect(await Promise.all(["open", "lasting", "open,lasting", "other,lasting"].map(headerOf))).toEqual([
    "no-cache",
    "public, max-age=3600",
    "no-cache",
    "private, max-age=60",
  ]);
});

testNeeding("gdal_translate")(
  "GDAL follows the advertised links, with the key in the URL or as a password",
  async () => {
    const output = join(root, "client.tif");
    const key = `key=${encodeURIComponent(KEY)}`;
    const window = ["-projwin_srs", UTM, "-projwin", 500_020, 3_999_980, 500_030, 3_999_970, "-outsize", 8, 8];
    const wmts = `WMTS:${server.url}/wmts/1.0.0/WMTSCapabilities.xml`;
    for (const source of [
      [`${wmts}?${key},layer=licensed`],
      ["--config", "GDAL_HTTP_USERPWD", `me:${KEY}`, `${wmts},layer=licensed`],
    ]) {
      await run("gdal_translate", "-q", "--config", "GDAL_ENABLE_WMS_CACHE", "NO", window, source, output);
      expect(coloursOf(await decode(output))).toEqual(["200,0,0,255"]);
    }
    expect(JSON.parse((await server.get(`/tiles/licensed.json?${key}`)).text).tiles[0]).toContain(`.png?${key}`);
    expect((await server.get(`/wms?request=GetCapabilities&${key}`)).text).toContain(`/wms?${key}&amp;"`);
  },
);

testNeeding("nginx", "openssl")("the nginx recipe serves HTTPS, passes keys on, and logs none", async () => {
  const home = folder();
  const free = createServer().listen(0, "127.0.0.1");
  await once(free, "listening");
  const { port } = free.address();
  free.close();
  const subject = ["-subj", "/CN=localhost", "-addext", "subjectAltName=IP:127.0.0.1"];
  const files = ["-keyout", join(home, "privkey.pem"), "-out", join(home, "fullchain.pem")];
  await run("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", subject, files);
  const recipe = readFileSync("config/nginx-https.conf", "utf8")
    .replace("listen 443", `listen 127.0.0.1:${port}`)
    .replace("127.0.0.1:8080", new URL(server.url).host)
    .replace(/\/etc\/ssl\/skyquilt|\/var\/log\/nginx/g, home);
  const scratch = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${home};`);
  const main = `daemon off; master_process off; pid ${home}/pid; events {} http { ${scratch.join(" ")}\n${recipe} }`;
  writeFileSync(join(home, "nginx.conf"), main);
  const nginx = spawn("nginx", ["-e", "stderr", "-c", join(home, "nginx.conf")], { stdio: "inherit" });
  const ask = async (path, headers = {}) => {
    const ca = readFileSync(join(home, "fullchain.pem"));
    const [response] = await once(get(`https://127.0.0.1:${port}${path}`, { ca, headers }), "response");
    return { status: response.statusCode, text: Buffer.concat(await response.toArray()).toString() };
  };
  try {
    expect((await eventually("nginx answers", () => ask("/tiles/other.json").catch(() => {}), 5000)).status).toBe(401);
    expect((await ask("/tiles/other.json", basic(OTHER_KEY))).status).toBe(200);
    expect(JSON.parse((await ask(`/tiles/other.json?key=${OTHER_KEY}`)).text).tiles).toEqual([
      `https://127.0.0.1:${port}/tiles/other/{z}/{x}/{y}.png?key=${OTHER_KEY}`,
    ]);
  } finally {
    nginx.kill("SIGQUIT");
    await once(nginx, "exit");
  }
  const log = readFileSync(join(home, "skyquilt.log"), "utf8");
  expect(log.match(/other\.json/g)).toHaveLength(3);
  expect(log).not.toContain("secret");
});

test("neither the log nor check shows a key", async () => {
  await server.logs("/tiles/licensed");
  expect(server.log).not.toContain("secret");
  const { code, stdout } = await skyquilt("check", config);
  expect([code, JSON.parse(stdout).catalogs[0].access]).toEqual([0, { keys: ["***"] }]);
});

test.each([
  "<Access>secret</Access>",
  "<Key>secret</Key>",
  "<Acess><Key>secret</Key></Acess>",
  "<Access/>",
  "<Access><Key/></Access>",
  '<Access><Key env="NOT_SET"/></Access>',
])("%s is refused, and not quoted", (xml) => {
  const load = () => loadConfig(writeConfig(folder(), { a: [root, xml] }));
  expect(load).toThrow(/config\.xml:6: .*expected/);
  expect(load).not.toThrow(/secret/);
});
