import { copyFileSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import aws4 from "aws4";
import { expect, test } from "vitest";
import { inLanes } from "../../src/base/lanes.js";
import { openUrl } from "../../src/formats/open-url.js";
import { ALL_CACHES } from "../support/faults.js";
import { geoTiff, writeGeoTiff } from "../support/geotiff.js";
import { corpus, testNeeding } from "../support/needs.js";
import { coloursOf, cropped, decode, painted, pixelAt, speckle, worstDifference } from "../support/pictures.js";
import { run, skyquilt } from "../support/programs.js";
import { drawn } from "../support/read.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";
import { freePorts, services } from "../support/services.js";
import { mockStores } from "./mock-store.js";

const folder = scratchFolders();
const serve = servers();
const { nginx, seaweed } = services(folder);
const startStore = mockStores();
const UTM = "EPSG:32610";
const flat = (side, value) => painted(side, side, () => [value, value, value]);
const squareAt = (x, y, side) => [500_000 + x, 4_000_000 - y - side, 500_000 + x + side, 4_000_000 - y];

async function webServer(root) {
  const [port] = await freePorts(1);
  const site = `server { listen 127.0.0.1:${port}; root ${root}; location /whole/ { max_ranges 0; alias ${root}/; } location /moved { return 302 /cog.tif; } }`;
  return { base: `http://127.0.0.1:${port}`, requests: await nginx(port, site) };
}

testNeeding("nginx", "gdal_translate")(
  "a cold tile of an opened COG costs one or two requests, on kept connections",
  async () => {
    const root = folder();
    const picture = painted(2048, 2048, speckle);
    await run(
      "gdal_translate",
      "-q",
      "-of",
      "COG",
      "-co",
      "BLOCKSIZE=256",
      "-co",
      "COMPRESS=DEFLATE",
      writeGeoTiff(join(root, "plain.tif"), picture),
      join(root, "cog.tif"),
    );
    const { base, requests } = await webServer(root);
    const catalogs = {
      cog: `${base}/cog.tif`,
      whole: `${base}/whole/cog.tif`,
      moved: `${base}/moved`,
      missing: `${base}/none.tif`,
    };
    const server = await serve([writeConfig(folder(), catalogs), "--workers", "1"]);
    await eventually(
      "the overviews are built",
      async () => (await server.metric('skyquilt_overview_blocks_total{result="stored"}')) >= 2,
    );
    await server.map("cog", UTM, squareAt(0, 0, 256), 256, 256);

    const before = requests().length;
    for (const [x, y, most] of [
      [512, 512, 1],
      [900, 1024, 1],
      [1400, 1400, 2],
    ]) {
      const earlier = requests().length;
      expect(
        worstDifference(await server.map("cog", UTM, squareAt(x, y, 256), 256, 256), cropped(picture, x, y, 256, 256)),
      ).toBe(0);
      await eventually("nginx has logged it", () => requests().length > earlier);
      expect(requests().length - earlier).toBeLessThanOrEqual(most);
    }
    expect(
      new Set(
        requests()
          .slice(before)
          .map((line) => line.split(" ")[0]),
      ).size,
    ).toBeLessThanOrEqual(2);
    expect(
      worstDifference(await server.map("moved", UTM, squareAt(0, 0, 64), 64, 64), cropped(picture, 0, 0, 64, 64)),
    ).toBe(0);
    await server.logs("whole: ./ is skipped: its server ignores Range requests");
    await server.logs("missing: none.tif is skipped: its server has no such file");
  },
);

testNeeding("nginx", "corpus")(
  "each kind of file gives the same picture from a web server as from the disk",
  async () => {
    const root = folder();
    const files = [
      "jp2/rpcl-untiled-plt.jp2",
      "jp2/rlcp-tiled-layers.jp2",
      "jp2/htj2k-lossy-tiled.jph",
      "aerial/forest-1249.png",
      "nitf/rgb-jpeg-utm.ntf",
      "geotiff/aerial-jpeg-ycbcr-mask-cog.tif",
      "geotiff/world-planar-lzw.tif",
      "worldfile/ortho.jpg",
    ];
    for (const [i, file] of files.entries()) copyFileSync(corpus(file), join(root, `${i}`));
    const { base } = await webServer(root);
    const server = await serve(
      writeConfig(folder(), { local: root, ...Object.fromEntries(files.map((_, i) => [`r${i}`, `${base}/${i}`])) }),
    );
    for (const [i, file] of files.entries()) {
      const [far, near] = await Promise.all([`r${i}`, "local"].map((cat) => server.image({ cat, item: i, lev: 0 })));
      expect(worstDifference(far, near), file).toBe(0);
    }
  },
);

testNeeding("nginx")("an object replaced between reads is noticed by its ETag", async () => {
  const root = folder();
  writeGeoTiff(join(root, "a.tif"), flat(600, 10));
  const { base } = await webServer(root);
  const { reader } = await openUrl(`${base}/a.tif`);
  const server = await serve(writeConfig(folder(), { a: `${base}/a.tif` }, { caches: ALL_CACHES }));
  utimesSync(writeGeoTiff(join(root, "a.tif"), flat(600, 20)), 1e9, 1e9);
  await expect(drawn(reader)).rejects.toMatchObject({ code: "changed" });
  // What the server had read already is of one version, and so is all that it reads next: never a mixture.
  expect(coloursOf(await server.map("a", UTM, squareAt(0, 0, 600), 600, 600))).toHaveLength(1);
});

async function moodyServer(bytes) {
  const state = await startStore({ "a.tif": bytes });
  return { state, url: `http://user:hunter2@${state.host}/a.tif?token=hunter2` };
}

test("retries back off, and end in the right pixels", async () => {
  const { state, url } = await moodyServer(geoTiff(flat(20, 7)));
  state.fault = (response) =>
    state.arrivals.length <= 3 && (state.arrivals.length === 2 ? response.destroy() : response.writeHead(503).end());
  const { reader } = await openUrl(url);
  expect(new Set((await drawn(reader)).data)).toEqual(new Set([7]));
  const pauses = [1, 2, 3].map((i) => state.arrivals[i] - state.arrivals[i - 1]);
  expect(pauses.map((pause, i) => pause > 90 * 2 ** i)).toEqual([true, true, true]);
});

test("a store that stalls or fails holds up no local catalog, gets no hole cached, and leaks no credential", async () => {
  const local = folder();
  writeGeoTiff(join(local, "a.tif"), flat(50, 1));
  const { state, url } = await moodyServer(geoTiff(flat(1000, 9)));
  // With no index there are no overviews, which would read the whole file first.
  const config = writeConfig(
    folder(),
    { local, far: [url, '<SpatialIndex enabled="false"/>'] },
    { caches: ALL_CACHES },
  );
  const server = await serve([config, "--workers", "1"]);
  const held = [];
  state.fault = (response) => held.push(response);
  const farView = (i) => server.getImage({ cat: "far", item: "a.tif", cp: [0.5, i / 20], wid: 64, hei: 64 });
  let answered = 0;
  const stalled = Array.from({ length: 16 }, (_, i) => farView(i + 2).finally(() => answered++));
  await eventually("the store is asked", () => held.length > 0);
  expect(pixelAt(await server.map("local", UTM, squareAt(0, 0, 50), 50, 50), 9, 9)).toEqual([1, 1, 1, 255]);
  expect(answered).toBe(0);

  state.fault = (response) => response.writeHead(500).end();
  for (const response of held) response.destroy();
  const failed = await Promise.all(stalled);
  expect(new Set(failed.map(({ status, headers }) => `${status} ${headers.get("cache-control")}`))).toEqual(
    new Set(["503 no-store"]),
  );
  state.fault = undefined;
  const healed = await eventually("the store is used again", async () => {
    const answer = await farView(5);
    return answer.status === 200 && answer;
  });
  expect(coloursOf(await decode(healed.body))).toEqual(["9,9,9,255"]);
  await server.logs("could not be drawn");
  const shown = [
    server.log,
    failed[0].text,
    (await skyquilt("check", config)).stdout,
    (await server.get("/status.json")).text,
  ];
  expect(shown.join()).toContain("could not be drawn");
  expect(shown.join()).not.toContain("hunter2");
});

testNeeding("weed")(
  "a bucket of over 1,000 keys is listed, drawn and followed, with signed requests",
  async () => {
    const credentials = { accessKeyId: "AKIATESTS", secretAccessKey: "very/secret+key" };
    const endpoint = await seaweed(credentials.accessKeyId, credentials.secretAccessKey);
    // SeaweedFS fails some writes until its parts have found each other.
    const put = (path, body = Buffer.alloc(0)) => {
      const escaped = path.split("/").map(encodeURIComponent).join("/").replace("(", "%28").replace(")", "%29");
      const url = new URL(`${endpoint}/${escaped}`);
      const request = { service: "s3", method: "PUT", host: url.host, path: url.pathname, body };
      const attempt = async () =>
        (await fetch(url, { ...request, headers: aws4.sign({ ...request }, credentials).headers })).ok;
      return eventually(`${path} is stored`, attempt, 90_000);
    };
    await put("imagery");
    await put("imagery/elsewhere.tif", geoTiff(flat(200, 255)));
    const valueAt = (column, row) => (column * 7 + row) % 250;
    await inLanes(Array(33 * 32).keys(), 8, async (i) => {
      const [column, row] = [i % 33, Math.floor(i / 33)];
      const file = geoTiff(flat(4, valueAt(column, row)), { west: 500_000 + 4 * column, north: 4_000_000 - 4 * row });
      await put(`imagery/ortho 2024/${i === 5 ? "a&b (ü)/" : i === 6 ? " " : ""}${i}+.tif`, file);
    });

    const env = {
      AWS_ENDPOINT_URL: endpoint,
      AWS_SHARED_CREDENTIALS_FILE: join(folder(), "credentials"),
      AWS_REQUEST_PAYER: "requester",
      AWS_ACCESS_KEY_ID: credentials.accessKeyId,
      AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
    };
    writeFileSync(
      env.AWS_SHARED_CREDENTIALS_FILE,
      `[maps]\naws_access_key_id=AKIATESTS\naws_secret_access_key=very/secret+key`,
    );
    const config = writeConfig(
      folder(),
      {
        all: "s3://imagery/ortho 2024",
        one: ["s3://imagery/elsewhere.tif", '<SpatialIndex sweep="1"/><S3 profile="maps"/>'],
      },
      { caches: ALL_CACHES },
    );
    const server = await serve(config, env);
    const expected = painted(132, 128, (x, y) => Array(3).fill(valueAt(x >> 2, y >> 2)));
    expect(
      worstDifference(await server.map("all", UTM, [500_000, 3_999_872, 500_132, 4_000_000], 132, 128), expected),
    ).toBe(0);
    const single = async () => coloursOf(await server.map("one", UTM, squareAt(0, 0, 200), 200, 200)).join();
    expect(await single()).toBe("255,255,255,255");
    await put("imagery/elsewhere.tif", geoTiff(flat(200, 5)));
    await eventually("the replaced object shows", async () => (await single()) === "5,5,5,255");

    writeFileSync(config, readFileSync(config, "utf8").replace('root="cache"', 'root="other"'));
    const refused = await serve(config, { ...env, AWS_SECRET_ACCESS_KEY: "wrong-secret" });
    await refused.logs("status 403 (SignatureDoesNotMatch)");
    expect(refused.log + server.log).not.toMatch(/AKIATESTS|-secret|secret\+key/);
  },
  240_000,
);
