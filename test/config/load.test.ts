import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { loadConfig } from "../../src/config/load.js";
import { scratchFolders } from "../support/scratch.js";

const folder = scratchFolders();
const home = folder();
const CLEAN = `<?xml version="1.0" encoding="UTF-8"?>
<Skyquilt>
  <DiskCache root="cache" size="3.5" interval="0.5">
    <IndexPixelCache enabled="true" tileWidth="256"
      utility="0.85" maxMag="1.0"/>
    <WarpPixelCache/>
  </DiskCache>
  <CatalogConfig>
    <Globals><JpegQuality>70</JpegQuality><Resampling>cubic</Resampling></Globals>
    <Catalog name="Zürich"><Path>.</Path><Resampling>nearest</Resampling></Catalog>
    <Catalog name="off" enabled="false"><Path>gone</Path></Catalog>
  </CatalogConfig>
</Skyquilt>
`;

function load(content) {
  writeFileSync(join(home, "c.xml"), content);
  return loadConfig(join(home, "c.xml"));
}

test("settings take their values, inherit from Globals, and have defaults", () => {
  const { settings, warnings } = load(CLEAN);
  expect(warnings.filter((line) => !line.includes("root lies inside"))).toEqual([]);
  expect(settings.diskCache).toMatchObject({
    root: join(home, "cache"),
    size: 3.5,
    interval: 0.5,
    indexPixelCache: { enabled: true, tileWidth: 256, tileHeight: 200, utility: 0.85, maxMag: 1 },
    warpPixelCache: { enabled: false },
    responseCache: { enabled: false },
  });
  expect(settings.catalogs).toMatchObject([
    {
      name: "Zürich",
      path: home,
      jpegQuality: 70,
      resampling: "nearest",
      sizeConstraint: { width: 8192, height: 8192 },
      spatialIndex: { enabled: true },
    },
  ]);
});

describe("the file means the same", () => {
  const utf16 = Buffer.from(CLEAN, "utf16le");
  test.each(
    Object.entries({
      "with a byte order mark": `\ufeff${CLEAN}`,
      "as UTF-16": Buffer.concat([Buffer.of(0xff, 0xfe), utf16]),
      "as UTF-16 with no mark": utf16,
      "as big-endian UTF-16": Buffer.from(`\ufeff${CLEAN}`, "utf16le").swap16(),
      "as Latin-1": Buffer.from(CLEAN, "latin1"),
      "with Windows line ends": CLEAN.replaceAll("\n", "\r\n"),
      "with old Mac line ends": CLEAN.replaceAll("\n", "\r"),
      "with a blank line and a comment first": `\n<!-- mine -->\n${CLEAN}`,
      "with comments and space round values": CLEAN.replace(">70<", ">\n <!-- was 85 --> 70\n<").replace(
        '"0.85"',
        '" .85 "',
      ),
      "with names and booleans in other cases": CLEAN.replaceAll("IndexPixelCache", "INDEXPIXELCACHE")
        .replace('enabled="true"', 'Enabled="TRUE"')
        .replace("cubic", "Cubic"),
      "with a namespace and a character reference": CLEAN.replace(
        "<CatalogConfig>",
        '<CatalogConfig xmlns="http://www.lizardtech.com">',
      ).replace("ü", "&#xFC;"),
      "with CDATA, single quotes and a quoted path": CLEAN.replace(">.<", '><![CDATA["."]]><').replace(
        '"3.5"',
        "'3.5'",
      ),
    }),
  )("%s", (_, content) => expect(load(content).settings).toEqual(load(CLEAN).settings));
});

test.each([
  ['maxMag="1.0"', 'maxMag="0"', ':5: IndexPixelCache maxMag is "0"; expected a number above 0 and at most 1'],
  ['"0.85"', '"-1"', ':5: IndexPixelCache utility is "-1"; expected a number from 0 up'],
  ['"0.85"', '"0,85"', ':5: IndexPixelCache utility is "0,85"'],
  ['"256"', '"25.6"', ':4: IndexPixelCache tileWidth is "25.6"; expected an integer'],
  ['enabled="true"', 'enabled="ture"', ':4: IndexPixelCache enabled is "ture"; expected true or false'],
  ["cubic", "lanczos", ':9: Resampling is "lanczos"; expected one of nearest, bilinear, cubic'],
  ["<Path>.</Path>", "", ":10: Catalog has no Path"],
  ["<WarpPixelCache/>", "<WarpPixelCache/>\n<WarpPixelCache/>", ":7: WarpPixelCache appears twice"],
  ["</Globals>", "</Global>", ":9: broken XML"],
  ["<Skyquilt>", '<!DOCTYPE a [\n<!ENTITY b SYSTEM "c.xml">]><Skyquilt>', ":3: entity declarations are not allowed"],
])("%s written as %s is refused by line", (right, wrong, message) => {
  expect(() => load(CLEAN.replace(right, wrong))).toThrow(`${join(home, "c.xml")}${message}`);
});

test("an unknown name gets a warning with the nearest known one", () => {
  const { warnings } = load(CLEAN.replace("<WarpPixelCache/>", "<WarpPixleCache/>").replace("utility", "utilty"));
  expect(warnings).toEqual(
    expect.arrayContaining([
      expect.stringMatching(/:5: .*utilty.* utility$/),
      expect.stringMatching(/:6: .*WarpPixleCache.* WarpPixelCache$/),
    ]),
  );
});

test("with no CatalogConfig, catalogs.xml beside the file is read", () => {
  const base = join(folder(), "iserv-cfg.xml");
  writeFileSync(base, '<Any><Wrapper><DiskCache size="9"/></Wrapper></Any>');
  expect(() => loadConfig(base)).toThrow("there is no CatalogConfig");
  writeFileSync(
    join(dirname(base), "catalogs.xml"),
    '<CatalogConfig><Catalog name="a"><Path>.</Path></Catalog></CatalogConfig>',
  );
  expect(loadConfig(base).settings).toMatchObject({ diskCache: { size: 9 }, catalogs: [{ name: "a" }] });
});

test("a mutated config gives settings or an error with its line", () => {
  const edit = fc.tuple(
    fc.nat(CLEAN.length),
    fc.nat(12),
    fc.constantFrom(
      "",
      "<",
      ">",
      '"',
      "&",
      "&#0;",
      "/",
      "<!--",
      "]]>",
      "<?",
      "\0",
      "=",
      "__proto__",
      "<constructor/>",
      "-1e999",
    ),
  );
  fc.assert(
    fc.property(fc.array(edit, { minLength: 1, maxLength: 3 }), (edits) => {
      const text = edits.reduce((sofar, [at, cut, added]) => sofar.slice(0, at) + added + sofar.slice(at + cut), CLEAN);
      try {
        load(text);
      } catch (error) {
        expect([error.code, error.message]).toEqual(["bad-config", expect.stringMatching(/c\.xml:\d+: /)]);
      }
    }),
    { seed: 11, numRuns: Number(process.env.SKYQUILT_FUZZ_RUNS ?? 600) },
  );
});
