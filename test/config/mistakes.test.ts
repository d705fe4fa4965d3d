import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readCutline } from "../../src/config/geojson.js";
import { type LoadedConfig, loadConfig } from "../../src/config/load.js";
import { loadTarget } from "../../src/config/target.js";
import { watchConfig } from "../../src/config/watch.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const imagery = folder();
const POLYGON = `{
  "type": "Polygon", "name": "a // b, ] NaN \\" /*",
  "coordinates": [[[8.5, 47], [9, 47], [9, 48]]]
}`;

function load(inCatalog: string, base = ""): LoadedConfig {
  return loadConfig(writeConfig(folder(), { a: [imagery, inCatalog] }, { base }));
}

function cutlineOf(text: string): string {
  const file = join(folder(), "cutline.geojson");
  writeFileSync(file, text);
  return readCutline(file).digest;
}

test.each([
  ["", "<JpegQuality>70</JpegQuality>", "it belongs in Globals or Catalog or MultiCatalog"],
  ["", '<ResponseCache enabled="true"/>', "it belongs in DiskCache"],
  ["", '<Http port="9000"/>', "give it to serve, as --port"],
  ["", '<Jpip host="0.0.0.0"/>', "the nearest known name is the attribute"],
  ["<CRS>EPSG:4326</CRS>", "", "it belongs in Layer"],
  ["<Name>b</Name>", "", "the nearest known name is the attribute name"],
  ["<DefaultCrs>EPSG:99</DefaultCrs>", "", 'DefaultCrs is "EPSG:99"; expected a known code'],
  ["<NoData>-9,999</NoData>", "", "write one number with no comma"],
  ["<Exclude>*.sid, *.ecw</Exclude>", "", "give each its own Exclude"],
  ["<Include>2019/**;**/*.tif</Include>", "", "give each its own Include"],
])("the warning for %s%s says what to do", (inCatalog, base, warning) => {
  expect(load(inCatalog, base).warnings).toEqual([expect.stringContaining(warning)]);
});

test.each([
  ["<Property name=“Name”>a</Property>", "curly quotes"],
  ['<Property name="Name">R&D</Property>', "write & as &amp;"],
  ["<Layer><CRS>EPSG:4326 EPSG:99</CRS></Layer>", 'CRS is "EPSG:99"; expected a known code'],
])("the refusal of %s names the cause", (inCatalog, cause) => {
  expect(() => load(inCatalog)).toThrow(cause);
});

test("lists that mean what they seem to get no warning", () => {
  expect(
    load("<NoData>0,255,255</NoData><Include>{*.tif,*.jp2}</Include><Exclude>old, bad</Exclude>").warnings,
  ).toEqual([]);
});

test.skipIf(process.platform === "win32").each(["D:\\ortho", "\\\\nas\\ortho"])(
  "%s is named as a Windows path",
  (path) => {
    expect(loadConfig(writeConfig(folder(), { a: path })).warnings).toEqual([
      expect.stringContaining("Windows drive or share"),
    ]);
  },
);

test("a folder that holds a config says that the config is not read", () => {
  const home = folder();
  expect(loadTarget(home).warnings).toEqual([]);
  writeFileSync(join(home, "iserv-cfg.xml"), "");
  expect(loadTarget(home).warnings).toEqual([expect.stringContaining(`name ${join(home, "iserv-cfg.xml")} instead`)]);
  expect(() => loadTarget(join(home, "iserv-cfg.xml"))).toThrow("the file is empty");
});

test("a ramp takes colours as colour tables have them", () => {
  const ramp = (...colours: string[]): string =>
    `<Style name="r" type="ramp">${colours.map((colour, i) => `<Stop value="${i}" color="${colour}"/>`).join("")}</Style>`;
  const [{ stops }] = load(ramp("43,131,186", "43 131 186", "0, 5, 255, 128", "123")).settings.catalogs[0].styles;
  expect(stops.map(({ colour }) => colour)).toEqual(["#2b83baff", "#2b83baff", "#0005ff80", "#112233ff"]);
  expect(() => load(ramp("0,0,0", "0,0,256"))).toThrow("expected a colour");
});

test("an unknown code is no mistake in an element that is ignored", () => {
  const file = join(folder(), "config.xml");
  writeFileSync(file, "<CatalogConfig><Retired><Layer><CRS>EPSG:99</CRS></Layer></Retired></CatalogConfig>");
  expect(loadConfig(file).warnings).toEqual([expect.stringContaining("unknown element Retired")]);
});

test("a layer may advertise a CustomCrs", () => {
  const custom = '<CustomCrs code="EPSG:990001">+proj=tmerc +lon_0=-123 +datum=NAD83</CustomCrs>';
  const { settings, warnings } = load("<DefaultCrs>990001</DefaultCrs><Layer><CRS>EPSG:990001</CRS></Layer>", custom);
  expect([settings.catalogs[0].wmsLayer.crs.flat(), warnings]).toEqual([["EPSG:990001"], []]);
});

test.each(
  Object.entries({
    comments: `// exported\n${POLYGON.replace("[[[", "/* the\ncounty */ [[[")}`,
    "commas after the last members": POLYGON.replace("]]]", "],],],"),
    "NaN in a property": POLYGON.replace('"name"', '"area": NaN, "depth": -Infinity, "name"'),
    "numbers as text": POLYGON.replace("8.5", '"8.5"'),
  }),
)("an cutline is the same with %s", (_, text) => expect(cutlineOf(text)).toBe(cutlineOf(POLYGON)));

test("a broken cutline is refused by line, and a position must be a number", () => {
  expect(() => cutlineOf(POLYGON.replace("47], [9", "47] [9"))).toThrow("on line 3");
  expect(() => cutlineOf("\0\0\x27\x0a\0\0")).toThrow("it is a shapefile");
  expect(() => cutlineOf(POLYGON.replace("8.5", "NaN"))).toThrow("expected two numbers");
});

test("an edit that was refused for a missing cutline applies when the cutline comes", async () => {
  const home = folder();
  const config = writeConfig(home, { a: imagery });
  let loaded = loadConfig(config);
  const messages: string[] = [];
  const watcher = watchConfig(
    loaded.files,
    (_, message) => messages.push(message),
    () => {
      loaded = loadConfig(config);
      return loaded.files;
    },
  );
  try {
    writeConfig(home, { a: [imagery, "<Clip>later.geojson</Clip>"] });
    watcher.reload();
    expect(messages.at(-1)).toContain("not applied");
    writeFileSync(join(home, "later.geojson"), POLYGON);
    expect((await eventually("it applies", () => loaded.settings.catalogs[0].cutline)).box.minX).toBe(8.5);
  } finally {
    watcher.close();
  }
});
