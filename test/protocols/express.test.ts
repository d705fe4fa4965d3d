import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { parseXml } from "../../src/base/xml-reader.js";
import { nextView } from "../../src/protocols/express/geometry.js";
import { corpus, testNeeding } from "../support/needs.js";
import { coloursOf, cropped, decode, painted, pixelAt, speckle, worstDifference } from "../support/pictures.js";
import { run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { servers, writeConfig } from "../support/server.js";
import { all, attributesOf, MARKUP, ODD_NAME, writeMark, writeSite } from "./site.js";

const folder = scratchFolders();
const root = folder();
const serve = servers();
const API = "/lizardtech/iserv";
const source = painted(908, 640, speckle);
const sizeOf = ({ width, height }) => [width, height];
let server;
const xml = async (command, query = {}) => parseXml((await server.get(`${API}/${command}`, query)).text);

beforeAll(async () => {
  const config = await writeSite(root, '<Http styles="styles"/>');
  mkdirSync(join(root, "styles", "own"), { recursive: true });
  writeFileSync(join(root, "styles", "own", "view.xsl"), "<own/>");
  symlinkSync(join(root, "secret.tif"), join(root, "one", "link.tif"));
  symlinkSync(config, join(root, "styles", "link.xml"));
  server = await serve(config);
});

describe.each([
  ["an item", { cat: "one", item: "a.tif" }],
  ["the mosaic", { cat: "quilt", item: "iserv-catalog-index" }],
])("getimage of %s", (_, subject) => {
  const image = (query) => server.image({ ...subject, ...query });

  test.each([
    ["crop", 400, 454, 320],
    ["crop", 300, 227, 160],
    ["cropinside", 400, 227, 160],
    ["fit", 400, 400, 400],
    ["fit", 300, 300, 300],
    ["fitinside", 400, 400, 400],
    ["scale", 400, 400, 282],
    ["fill", 400, 400, 400],
  ])("%s in a box of %i is %i × %i", async (method, side, width, height) => {
    expect(sizeOf(await image({ method, wid: side, hei: side }))).toEqual([width, height]);
  });

  test("fit and fitinside are windows on their levels, with background beyond", async () => {
    const [half, quarter] = [await image({ lev: 1 }), await image({ lev: 2 })];
    const fit = await image({ method: "fit", wid: 400, hei: 400, bg: "102030" });
    expect(worstDifference(cropped(fit, 0, 40, 400, 320), cropped(half, 27, 0, 400, 320))).toBe(0);
    expect(coloursOf(cropped(fit, 0, 0, 400, 40))).toEqual(["16,32,48,255"]);
    const inside = await image({ method: "fitinside", wid: 400, hei: 400 });
    expect(worstDifference(cropped(inside, 87, 120, 227, 160), quarter)).toBe(0);
  });

  test.each([
    { rgn: ".25,.25,.5,.5", wid: 227, hei: 160 },
    { rgn: ".25,.25,.5,.5", WIDTH: 227, cp: "0,0", lev: 3, plugin: "x", cs: "rgb", bg: "" },
    { rgn: "500227,3999840,500454,3999680", geo: "TRUE", height: 160 },
    { georgn: "500227,3999840,500454,3999680", rgn: "0,0,1,1", wid: 227, hei: 160, method: "fill" },
    { cp: ".375,.375", lev: 0, wid: 227, hei: 160, method: "scale" },
    { cp: "500340.5,3999760", geo: true, wid: 227, hei: 160 },
  ])("%j gives the source's own pixels", async (query) => {
    expect(worstDifference(await image(query), cropped(source, 227, 160, 227, 160))).toBe(0);
  });

  test("a window is never shifted or shrunk, and a negative level enlarges", async () => {
    const corner = await image({ cp: "0,0", lev: 0, wid: 64, hei: 64, bg: "ff00ff" });
    expect([pixelAt(corner, 31, 31), pixelAt(corner, 32, 32)]).toEqual([[255, 0, 255, 255], pixelAt(source, 0, 0)]);
    expect(coloursOf(await image({ cp: "3,-2", lev: 1, wid: 8, hei: 8 }))).toEqual(["0,0,0,255"]);
    expect(sizeOf(await image({ lev: -1 }))).toEqual([1816, 1280]);
  });

  test("the default is a JPEG for a box of 300, whose quality can be set", async () => {
    const [usual, rough] = await Promise.all(
      [undefined, 10].map((quality) => server.getImage({ ...subject, oif: undefined, quality })),
    );
    expect([usual.headers.get("content-type"), ...sizeOf(await decode(usual.body))]).toEqual(["image/jpeg", 227, 160]);
    expect(rough.body.length).toBeLessThan(usual.body.length / 2);
  });

  testNeeding("gdalinfo", "gdal_translate")("GDAL reads its GeoTIFF in the right place, and its BMP", async () => {
    for (const oif of ["bmp", "tif"]) {
      const file = join(root, `answer.${oif}`);
      writeFileSync(file, (await server.getImage({ ...subject, rgn: ".25,.25,.5,1", wid: 227, oif })).body);
      await run("gdal_translate", "-q", "-of", "PNG", file, join(root, "answer.png"));
      expect(worstDifference(await decode(join(root, "answer.png")), cropped(source, 227, 160, 227, 480))).toBe(0);
    }
    const info = JSON.parse(await run("gdalinfo", "-json", join(root, "answer.tif")));
    expect([info.geoTransform, info.stac["proj:epsg"]]).toEqual([[500227, 1, 0, 3999840, 0, -1], 32610]);
  });
});

test("every spelling that clients use finds the item", async () => {
  const { body } = await server.get(`${API}/getthumb`, { cat: "quilt", item: "row1/0.tif", thumbspec: "large" });
  for (const path of [
    `${API}/getthumb?CAT=quilt&img=%2Frow1%5C0.tif&thumbspec=large&lang=en`,
    "/lizardtech//iserv/getthumb?cat=quilt&item=//row1//0.tif&img=no&thumbspec=large",
    `${API}/catalogs/quilt/row1/0.tif/cmd/getthumb/thumbspec/large`,
    `${API}/catalogs/quilt/row1%2F0.tif/cmd/getimage/wid/128/hei/128?method=scale`,
  ])
    expect((await server.get(path)).body.equals(body), path).toBe(true);
});

test("thumbnails fit their spec", async () => {
  const thumb = async (thumbspec) =>
    sizeOf(await decode((await server.get(`${API}/getthumb`, { cat: "one", thumbspec })).body));
  expect([await thumb(undefined), await thumb("small"), await thumb("card")]).toEqual([
    [64, 45],
    [32, 23],
    [227, 160],
  ]);
});

test("a watermark is on pictures, through a group too, but not on thumbnails; a new one shows at once", async () => {
  const query = { cat: "marked", wid: 100, hei: 100 };
  const picture = await server.image(query);
  expect([pixelAt(picture, 90, 94), pixelAt(picture, 89, 94)]).toEqual([
    [0, 255, 0, 255],
    [255, 0, 0, 255],
  ]);
  expect(coloursOf(await decode((await server.get(`${API}/getthumb`, { cat: "marked", oif: "png" })).body))).toEqual([
    "255,0,0,255",
  ]);
  const tile = async () => pixelAt(await decode((await server.get("/tiles/.alias/0/0/0.png")).body), 255, 255);
  expect([await tile(), await tile()]).toEqual(Array(2).fill([0, 255, 0, 255]));
  await writeMark(join(root, "watermarks", "seal.png"), "#0000ff80");
  expect(pixelAt(await server.image(query), 99, 99)).toEqual([127, 0, 128, 255]);
  expect(await tile()).toEqual([0, 0, 255, 128]);
});

test("browse lists catalogs and groups, but not hidden ones", async () => {
  const answer = await xml("browse", { lang: "de" });
  expect(attributesOf(answer)).toMatchObject({ host: new URL(server.url).host, path: "lizardtech/iserv" });
  const [catalogs, styles] = all(answer, "ContentList").map(({ children }) => children);
  expect(catalogs.map((item) => attributesOf(item).name)).toEqual([
    "waves",
    "one",
    "quilt",
    "red",
    "world map",
    "europe",
    "marked",
    "scans",
    "both",
  ]);
  expect(attributesOf(catalogs[1])).toEqual({
    name: "one",
    srs: "EPSG:32610",
    georgn: "500000.000000,4000000.000000,500908.000000,3999360.000000",
  });
  expect(catalogs[1].children.map(({ text }) => text)).toEqual(["Eins"]);
  expect(styles.map((item) => attributesOf(item).name)).toEqual(["default", "simple", "own"]);
});

test("browse walks folders down to an item", async () => {
  const ids = async (query) => all(await xml("browse", query), "Item").map((item) => attributesOf(item).id);
  expect(await ids({ cat: "quilt" })).toEqual(["row0", "row1"]);
  expect(await ids({ cat: "quilt", folder: "/row1" })).toEqual(["row1/0.tif", "row1/1.tif"]);
  expect(await ids({ cat: "europe" })).toEqual(["iserv-catalog-index"]);
  expect(await ids({ cat: "red" })).toEqual([ODD_NAME]);
  const answer = await xml("browse", { cat: "one", item: "a.tif", props: "item(Year,Name,Unset),cat(Name,Unset)" });
  expect(attributesOf(all(answer, "Image")[0])).toMatchObject({
    width: "908",
    height: "640",
    numlevels: "6",
    parent: "/",
    type: "tif",
    samplesperpixel: "3",
  });
  expect(all(answer, "Property").map(({ text }) => text)).toEqual([MARKUP, "2021", MARKUP, ""]);
});

test("calcrgn fills the view exactly, and zooms around a click", async () => {
  const image = { width: 6000, height: 4000 };
  const view = nextView(
    image,
    { minX: 1500, minY: 1000, maxX: 4500, maxY: 3000 },
    { width: 400, height: 300 },
    [200, 150],
    -1,
  );
  expect(view).toEqual({ minX: 2200, minY: 1400, maxX: 3800, maxY: 2600 });
  const answer = await xml("calcrgn", {
    cat: "one",
    item: "a.tif",
    wid: 227,
    hei: 160,
    cmd: "zoomin",
    x: 56.75,
    y: 40,
  });
  expect(attributesOf(all(answer, "Image")[0]).rgn).toBe("0.0000000000,0.0000000000,0.5000000000,0.5000000000");
});

test("styles are the site's own or ours, and never fail a request", async () => {
  const head = async (style) => (await server.get(`${API}/browse`, { style })).text;
  expect(await head("own")).toContain(`href="${server.url}${API}/getstyle?style=own"`);
  expect(await head("none")).not.toContain("xml-stylesheet");
  expect([(await xml("getstyle", { style: "own" })).name, (await xml("getstyle", { style: "odd" })).name]).toEqual([
    "own",
    "stylesheet",
  ]);
});

test("getitem sends the file where that is allowed", async () => {
  const { body } = await server.get(`${API}/getitem`, { cat: "one", item: "a.tif" });
  expect(body.equals(readFileSync(join(root, "one", "a.tif")))).toBe(true);
});

test.each([
  ...["0", "-1", "NaN", "1e9", "1.5"].map((wid) => [
    `getimage?cat=one&wid=${wid}`,
    400,
    `wid is "${wid}"; expected an integer from 1 to 8192`,
  ]),
  ...["0,0,0,1", "1,1,0,0", "0,0,Infinity,1", "0,0,1", "0,0,1e300,1"].map((rgn) => [
    `getimage?cat=one&rgn=${rgn}`,
    400,
    `rgn is "${rgn}"`,
  ]),
  ["getimage?cat=one&lev=-9", 400, "at most 8192"],
  ["getimage?cat=marked&wid=501", 400, "1 to 500"],
  ["getimage?cat=one&method=zoom", 400, "fitinside"],
  ["getimage?cat=one&bg=red", 400, "RRGGBB"],
  ["getimage?cat=one&method=constructor", 400, "method is"],
  [`browse?cat=one&item=${"a".repeat(5000)}`, 400, "4096 characters"],
  ["getthumb?cat=one&thumbspec=huge", 400, "card"],
  ["getimage", 400, "cat is missing"],
  ["getitem?cat=quilt&item=row0/0.tif", 403, "AllowItemDownload"],
  ["browse?cat=nope", 404, 'No catalog is named "nope".'],
  ["browse?cat=one&folder=nope", 404, "no folder"],
  ["getimage?cat=scans&item=iserv-catalog-index", 404, "no mosaic"],
  ["getdoc", 404, "no command"],
  ["getimage?cat=one&oif=sid", 501, "MrSID"],
  ["getcloud?cat=one", 501, "LiDAR"],
  ["getdem?cat=one", 501, "LiDAR"],
])("refusal %# names its cause", async (path, code, cause) => {
  const { status, text } = await server.get(`${API}/${path}`);
  const [report] = all(parseXml(text), "Status");
  expect([status, attributesOf(report).code, report.text]).toEqual([
    code,
    String(code),
    expect.stringContaining(cause),
  ]);
  expect(text).not.toContain(root);
});

test("no spelling of a path leaves the catalog", async () => {
  const spellings = [
    "../secret.tif",
    "..\\secret.tif",
    "%2e%2e/secret.tif",
    "a.tif/../../secret.tif",
    "....//secret.tif",
    "link.tif",
    "a.tif\0",
    join(root, "secret.tif"),
    `${server.url}/healthz`,
  ];
  for (const command of ["getimage", "getthumb", "getitem", "browse", "calcrgn"]) {
    for (const item of spellings) {
      const answers = [
        await server.get(`${API}/${command}`, { cat: "one", item }),
        await server.get(`${API}/catalogs/one/${encodeURIComponent(item)}/cmd/${command}`),
      ];
      expect(
        answers.map(({ status }) => status),
        `${command} ${item}`,
      ).toEqual([404, 404]);
      if (!item.includes(root)) expect(answers[0].text).not.toContain(root);
    }
  }
  expect((await server.get(`${API}/browse`, { cat: "one", folder: ".." })).status).toBe(404);
  for (const path of ["..%2Fconfig.xml", "..%5Cconfig.xml", "link.xml"])
    expect((await server.get(`${API}/docs/styles/${path}`)).status).toBe(404);
  expect((await server.get(`${API}/docs/styles/own/view.xsl`)).text).toBe("<own/>");
});

test("markup in a parameter comes back as text", async () => {
  const answer = await xml("browse", { cat: MARKUP, [MARKUP]: "]]>", style: `?>${MARKUP}` });
  expect(all(answer, "b")).toEqual([]);
  expect(all(answer, "Parameter").map((node) => [attributesOf(node).name, node.text])).toEqual([
    ["cat", MARKUP],
    [MARKUP, "]]>"],
    ["style", `?>${MARKUP}`],
  ]);
});

testNeeding("corpus")(
  "browse gives a JPEG 2000 item its JPIP URL, and a catalog's watermark replaces the global one",
  async () => {
    const home = folder();
    await writeMark(join(home, "own.png"), "#00ff00");
    const globals = '<JPIPRoot>jpip://maps.example:9013/</JPIPRoot><Watermark name="missing.png"/>';
    const other = await serve(
      writeConfig(
        home,
        { "j 2": corpus("jp2"), red: [join(root, "red"), "<Watermark>own.png</Watermark>"] },
        { globals },
      ),
    );
    const items = async (cat) =>
      all(parseXml((await other.get(`${API}/browse`, { cat })).text), "Item").map(attributesOf);
    const { name, jpip } = (await items("j 2")).find((item) => item.name.endsWith(".jp2"));
    expect([jpip, (await items("red"))[0].jpip]).toEqual([`jpip://maps.example:9013/j%202/${name}`, undefined]);
    expect(pixelAt(await other.image({ cat: "red" }), 99, 99)).toEqual([0, 255, 0, 255]);
    expect(await other.getImage({ cat: "j 2", item: name })).toMatchObject({
      status: 503,
      text: expect.stringContaining("cannot read the watermark"),
    });
  },
);
