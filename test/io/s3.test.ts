import { createHash } from "node:crypto";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { connect } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import fc from "fast-check";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { openUrl } from "../../src/formats/open-url.js";
import { S3Store } from "../../src/io/remote/s3-store.js";
import { geoTiff } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import { coloursOf, decode, painted } from "../support/pictures.js";
import { attempt, BIN, run } from "../support/programs.js";
import { drawn } from "../support/read.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";
import { asS3, mockStores } from "./mock-store.js";

const folder = scratchFolders();
const serve = servers();
const startStore = mockStores();
const flat = (value, side = 20) => geoTiff(painted(side, side, () => [value, value, value]));
const KEYS = { AWS_ACCESS_KEY_ID: "ENVKEY", AWS_SECRET_ACCESS_KEY: "hunter2" };
afterEach(() => vi.unstubAllEnvs());

async function bucketWith(env = {}, files = { "a.tif": flat(7) }) {
  const store = await startStore(files);
  for (const [name, value] of Object.entries({ ...asS3(store), ...env })) vi.stubEnv(name, value);
  return store;
}

function written(text) {
  const path = join(folder(), "file");
  writeFileSync(path, text);
  return path;
}

const list = (settings = {}, url = "s3://imagery") => new S3Store(url, () => true, settings).list("");
const valuesAt = async (url) => [...new Set((await drawn((await openUrl(url)).reader)).data)];
const scopeOf = ({ headers }) => /Credential=([^,]*)/.exec(headers.authorization)?.[1].split("/") ?? [];
const signerOf = (store) => scopeOf(store.requests.at(-1))[0];
const deny = (response) => response.writeHead(403).end("<Error><Code>AccessDenied</Code></Error>");

/** Stands in for STS, a container's agent and an instance's metadata. Each answer has a new key. */
async function issuer(lifetimeMs = 3_600_000) {
  const mock = await startStore({});
  let issued = 0;
  mock.fault = (response, { url, method }) => {
    if (method === "PUT" || url.endsWith("security-credentials/")) return response.end("role");
    const Expiration = new Date(Date.now() + lifetimeMs).toISOString();
    const keys = { AccessKeyId: `KEY${++issued}`, SecretAccessKey: "hunter2", Expiration };
    if (method === "GET") return response.end(JSON.stringify({ ...keys, Token: "token" }));
    const xml = Object.entries({ ...keys, SessionToken: "token" }).map(
      ([name, value]) => `<${name}>${value}</${name}>`,
    );
    const action = "AssumeRoleWithWebIdentity";
    return response.end(
      `<${action}Response><${action}Result><Credentials>${xml.join("")}</Credentials></${action}Result></${action}Response>`,
    );
  };
  return { requests: mock.requests, url: `http://${mock.host}` };
}

const instanceAt = (url) => ({ AWS_EC2_METADATA_SERVICE_ENDPOINT: url, AWS_EC2_METADATA_DISABLED: "false" });
const SOURCES = {
  "a container": (url) => ({ AWS_CONTAINER_CREDENTIALS_FULL_URI: url }),
  "a web identity": (url) => ({
    AWS_ENDPOINT_URL_STS: url,
    AWS_WEB_IDENTITY_TOKEN_FILE: written("jwt"),
    AWS_ROLE_ARN: "arn:aws:iam::123456789012:role/maps",
  }),
  "an instance": instanceAt,
};

test.each(Object.keys(SOURCES))("the credentials of %s are kept, and renewed when they expire", async (name) => {
  const settings = { instanceRole: name === "an instance" };
  const store = await bucketWith(SOURCES[name]((await issuer()).url));
  await Promise.all([list(settings), list(settings)]);
  await list(settings);
  expect(store.requests.map((request) => `${scopeOf(request)[0]} ${request.headers["x-amz-security-token"]}`)).toEqual(
    Array(3).fill("KEY1 token"),
  );

  const brief = await bucketWith(SOURCES[name]((await issuer(300)).url));
  await eventually("a new key signs", () => list(settings).then(() => /KEY[2-9]/.test(signerOf(brief))), 5000);
});

test("the catalog's profile comes first, then keys in the environment, AWS_PROFILE and the default profile", async () => {
  const profiles = ["default", "named", "own"].map(
    (name) => `[${name}]\naws_access_key_id=${name}\naws_secret_access_key=x\n`,
  );
  const file = { AWS_SHARED_CREDENTIALS_FILE: written(profiles.join("")) };
  const signers = [];
  for (const [env, settings] of [[file], [{ AWS_PROFILE: "named" }], [KEYS], [{}, { profile: "own" }]]) {
    const store = await bucketWith(env);
    await list(settings);
    signers.push(signerOf(store));
  }
  expect(signers).toEqual(["default", "named", "ENVKEY", "own"]);
});

test("an instance's metadata is not asked unless the config says so, and a source that fails is named", async () => {
  const metadata = await issuer();
  const broken = written("[default]\nregion=eu-west-1\n[profile odd]\ncredential_process=echo hunter2\n");
  for (const env of [
    {},
    { AWS_CONFIG_FILE: broken },
    { AWS_WEB_IDENTITY_TOKEN_FILE: broken },
    { AWS_PROFILE: "odd" },
  ]) {
    const store = await bucketWith({ ...instanceAt(metadata.url), ...env });
    expect([(await list()).files.length, signerOf(store)]).toEqual([1, undefined]);
  }
  (await bucketWith()).fault = deny;
  await expect(list()).rejects.toThrow(
    /^its server .* 403 .AccessDenied., and the profile "odd" gave no credentials .\w+.$/,
  );
  expect(metadata.requests).toEqual([]);
});

test("a public bucket is read although the machine's credentials are refused", async () => {
  const store = await bucketWith(KEYS);
  store.fault = (response, { headers }) => headers.authorization && deny(response);
  expect(await valuesAt("s3://imagery/a.tif")).toEqual([7]);
  expect(store.requests.filter(({ headers }) => headers.authorization)).toHaveLength(1);
});

test.each([
  [301, { "x-amz-bucket-region": "eu-north-1" }, ""],
  [400, {}, "<Error><Code>AuthorizationHeaderMalformed</Code><Region>eu-north-1</Region></Error>"],
])("a bucket's region is learnt once, from status %d", async (status, headers, body) => {
  const store = await bucketWith({ ...KEYS, AWS_REQUEST_PAYER: "requester" });
  store.fault = (response, request) =>
    request.url.startsWith("/north") &&
    scopeOf(request)[2] !== "eu-north-1" &&
    response.writeHead(status, headers).end(body);
  for (const bucket of ["north", "east", "north"]) await list({}, `s3://${bucket}`);
  expect(store.requests.map((request) => scopeOf(request)[2])).toEqual([
    "us-east-1",
    "eu-north-1",
    "us-east-1",
    "eu-north-1",
  ]);
  expect(store.requests[0].headers).toMatchObject({
    "x-amz-request-payer": "requester",
    "user-agent": expect.stringMatching(/^Skyquilt\/\d/),
    authorization: expect.stringMatching(/SignedHeaders=\S*x-amz-request-payer/),
  });
});

test("with no right to list, one object is read; with a right to list only by folder, so is a prefix", async () => {
  const store = await bucketWith(KEYS, { "x/a.tif": flat(7) });
  store.fault = (response, { url }) => url.includes("list-type") && deny(response);
  expect(await valuesAt("s3://imagery/x/a.tif")).toEqual([7]);
  await expect(list()).rejects.toThrow("403 (AccessDenied)");
  store.fault = (response, { url }) => !url.includes("delimiter") && deny(response);
  expect((await list()).folders).toEqual(["x"]);
});

test("a doubled slash in a URL finds keys with one or with two", async () => {
  await bucketWith({}, { "x/a.tif": flat(1), "y//a.tif": flat(2), "y/z//a.tif": flat(3) });
  const urls = ["x//a.tif", "/x/a.tif", "y//a.tif", "y/z//a.tif"].map((key) => `s3://imagery/${key}`);
  expect((await Promise.all(urls.map(valuesAt))).flat()).toEqual([1, 1, 2, 3]);
});

test("a walk through the folders finds each key of any shape once, in one request", async () => {
  const store = await bucketWith();
  const keys = fc.uniqueArray(
    fc.string({ unit: fc.constantFrom("a", "b", " ", "/", "+"), minLength: 1, maxLength: 6 }),
  );
  await fc.assert(
    fc.asyncProperty(keys, async (names) => {
      for (const old of Object.keys(store.files)) delete store.files[old];
      for (const name of names) store.files[name] = Buffer.alloc(1);
      const [bucket, before] = [new S3Store("s3://imagery", () => true), store.requests.length];
      const walk = async (path) => {
        const { files, folders } = await bucket.list(path);
        return [...files.map((file) => file.path), ...(await Promise.all(folders.map(walk))).flat()];
      };
      expect((await walk("")).sort()).toEqual(names.filter((name) => !name.endsWith("/")).sort());
      expect(store.requests.length - before).toBe(1);
    }),
  );
});

test("each catalog has its own endpoint, and a sweep costs a request for each thousand keys", async () => {
  const notes = Object.fromEntries([...Array(1500).keys()].map((i) => [`${i}/deep/empty/`, Buffer.alloc(0)]));
  const stores = await Promise.all([1, 2].map((value) => startStore({ ...notes, " x//a.tif": flat(value) })));
  const catalogs = stores.map(({ host }, i) => [`c${i}`, ["s3://imagery", `<S3 endpoint="http://${host}"/>`]]);
  const server = await serve(writeConfig(folder(), Object.fromEntries(catalogs)), asS3(await startStore({})));
  for (const [i, { requests }] of stores.entries()) {
    const map = await server.map(`c${i}`, "EPSG:32610", [500_000, 3_999_980, 500_020, 4_000_000], 20, 20);
    expect(coloursOf(map)).toEqual([`${i + 1},${i + 1},${i + 1},255`]);
    expect(requests.filter(({ url }) => url.includes("list-type"))).toHaveLength(2);
  }
});

test.each([20, 300])("a store may answer 200 to a range that spans the object or passes its end: %d", async (side) => {
  const store = await bucketWith({}, { "a.tif": flat(7, side) });
  const bytes = store.files["a.tif"];
  const etag = createHash("md5").update(bytes).digest("hex");
  store.fault = (response, { headers }) => {
    const [first, last] = headers.range?.match(/\d+/g).map(Number) ?? [];
    return last >= bytes.length - (first === 0 ? 1 : 0) && response.writeHead(200, { etag }).end(bytes);
  };
  expect(await valuesAt("s3://imagery/a.tif")).toEqual([7]);
});

async function listening(server) {
  onTestFinished(() => server.close().closeAllConnections());
  await once(server.listen(0, "127.0.0.1"), "listening");
  return `127.0.0.1:${server.address().port}`;
}

test("http_proxy is used, unless no_proxy names the host", async () => {
  const [store, proxy] = [await startStore({ "a.tif": flat(1) }), await startStore({ "a.tif": flat(2) })];
  const url = `http://${store.host}/a.tif`;
  vi.stubEnv("http_proxy", `http://me:hunter2@${proxy.host}`);
  expect(await valuesAt(url)).toEqual([1]);
  vi.stubEnv("no_proxy", "other");
  expect(await valuesAt(url)).toEqual([2]);
  expect(new Set(proxy.requests.map((one) => `${one.url} ${one.headers["proxy-authorization"]}`))).toEqual(
    new Set([`${url} Basic ${btoa("me:hunter2")}`]),
  );
});

testNeeding("openssl")("https_proxy gives a tunnel", async () => {
  const [key, cert] = [written(""), written("")];
  const words =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=a -addext subjectAltName=IP:127.0.0.1";
  await run("openssl", words.split(" "), "-keyout", key, "-out", cert);
  const store = await startStore({ "a.tif": flat(1) });
  const secure = createSecureServer({ key: readFileSync(key), cert: readFileSync(cert) }, (request, response) =>
    store.answer(response, request),
  );
  const [host, tunnels] = [await listening(secure), []];
  const proxy = createServer().on("connect", ({ url }, client) => {
    tunnels.push(url);
    client.write("HTTP/1.1 200 OK\r\n\r\n");
    pipeline(client, connect(secure.address().port, "127.0.0.1"), client, () => {});
  });
  const env = {
    ...process.env,
    https_proxy: await listening(proxy).then((at) => `http://${at}`),
    no_proxy: "other",
    NODE_EXTRA_CA_CERTS: cert,
  };
  const output = join(folder(), "out.png");
  const { code, stderr } = await attempt(process.execPath, [BIN, "export", `https://${host}/a.tif`, output], { env });
  expect(code, stderr).toBe(0);
  expect(coloursOf(await decode(readFileSync(output)))).toEqual(["1,1,1,255"]);
  expect(new Set(tunnels)).toEqual(new Set([host]));
});
