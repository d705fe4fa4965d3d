// An Express Server installation, served as it lies.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { parseXml } from "../../src/base/xml-reader.js";
import { testNeeding } from "../support/needs.js";
import { run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, type Server, servers } from "../support/server.js";
import { all, attributesOf } from "./site.js";

const root = scratchFolders()();
const serve = servers();
const API = "/lizardtech/iserv";
let server: Server;

function writeCatalogs(globals: string): void {
  const catalog = '<Catalog name="ortho"><Path>../ortho</Path></Catalog>';
  writeFileSync(
    join(root, "etc/catalogs.xml"),
    `<CatalogConfig><Globals>${globals}</Globals>${catalog}</CatalogConfig>`,
  );
}

beforeAll(async () => {
  for (const name of ["etc", "var", "ortho"]) mkdirSync(join(root, name));
  writeFileSync(join(root, "etc/iserv-cfg.xml"), '<Config><DiskCache root="../var/cache"/><Jpip port="0"/></Config>');
  writeCatalogs("");
  server = await serve([join(root, "etc/iserv-cfg.xml"), "--workers", "1"]);
});

test("a catalog with no images is warned of", async () => {
  await eventually("it is logged", () => server.log.includes("no image"));
  await server.logs(`warning: ortho: no image was found in ${join(root, "ortho")}`);
});

test("a fixed capabilities file is sent byte for byte while it exists, and only at Express Server's address", async () => {
  const file = join(root, "var/wms.capabilities.xml");
  const fixed = Buffer.from(
    '<?xml version="1.0" encoding="ISO-8859-1"?><WMT_MS_Capabilities title="Zürich"/>',
    "latin1",
  );
  const query = { request: "GetCapabilities" };
  writeFileSync(file, fixed);
  const { body, headers } = await server.get(`${API}/ows`, query);
  expect([body, headers.get("content-type")]).toEqual([fixed, "application/vnd.ogc.wms_xml"]);
  expect((await server.get("/wms", query)).text).toContain("<GetMap>");
  rmSync(file);
  expect((await server.get(`${API}/ows`, query)).text).toContain("<GetMap>");
});

testNeeding("opj_compress")("browse gives a JPIP URL that answers, and the status page lists its client", async () => {
  const name = "R&D #1.jp2";
  const source = join(root, "grey.pgm");
  writeFileSync(source, Buffer.concat([Buffer.from("P5\n64 64\n255\n"), Buffer.alloc(64 * 64, "speckle")]));
  await run("opj_compress", "-i", source, "-o", join(root, "ortho", name));
  const advertised = async (): Promise<string | undefined> =>
    all(parseXml((await server.get(`${API}/browse`, { cat: "ortho" })).text), "Item").map(attributesOf)[0]?.jpip;
  const answer = await fetch(`${await eventually("it is advertised", advertised)}?fsiz=64,64&cnew=http`);
  expect([answer.status, answer.headers.get("content-type")]).toEqual([200, "image/jpp-stream"]);
  await answer.arrayBuffer();
  expect((await server.get("/status")).text.replace(/ data-name="\w*"/g, "")).toContain(
    "<td>127.0.0.1</td><td>ortho/R&amp;D #1.jp2</td><td>session</td>",
  );

  writeCatalogs("<JPIPRoot>jpip://maps.example:9013/</JPIPRoot>");
  await eventually("the edit applies", async () => (await advertised())?.startsWith("jpip:"));
  expect(await advertised()).toBe("jpip://maps.example:9013/ortho/R%26D%20%231.jp2");
});
