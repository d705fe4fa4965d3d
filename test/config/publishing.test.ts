import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadConfig } from "../../src/config/load.js";
import { scratchFolders } from "../support/scratch.js";

const folder = scratchFolders();

function install(base, catalogs) {
  const etc = folder("etc");
  const namespaces = 'xmlns="http://www.lizardtech.com" xmlns:wms="http://www.opengis.net/wms"';
  writeFileSync(join(etc, "iserv-cfg.xml"), `<Config>\n${base}</Config>`);
  writeFileSync(join(etc, "catalogs.xml"), `<CatalogConfig ${namespaces}>\n${catalogs}</CatalogConfig>`);
  return { etc, ...loadConfig(join(etc, "iserv-cfg.xml")) };
}

test("an Express Server installation loads, with a warning by line for what has no effect", () => {
  const { settings, warnings, etc } = install(
    '<Mirrors><Secondary host="replica.example"/></Mirrors><Log level="Critical"/>',
    `<Globals><wms:Layer><wms:CRS>epsg:25832</wms:CRS></wms:Layer><SizeConstraint width="2500" height="2500"/></Globals>
    <Catalog name="a"><Path>none</Path><MaxWaveletSourceMP>9</MaxWaveletSourceMP><Watermark>seal.png</Watermark></Catalog>
    <Catalog name="off" enabled="false"><Path>none</Path></Catalog>
    <MultiCatalog name="g"><SubCatalog>off</SubCatalog><SubCatalog name="a"/></MultiCatalog>`,
  );
  expect(settings).toMatchObject({
    log: { level: "error" },
    http: { styles: join(etc, "..", "docs", "styles") },
    globals: { topLayer: { crs: [["EPSG:25832"]] } },
    catalogs: [{ watermark: { text: join(etc, "watermarks", "seal.png") } }],
    groups: [{ members: ["a"], sizeConstraint: { width: 2500 } }],
  });
  for (const warning of [
    "iserv-cfg.xml:2: Mirrors has no effect",
    "catalogs.xml:3: MaxWaveletSourceMP has no effect",
    "catalogs.xml:3: the Watermark does not exist",
  ])
    expect(warnings.join("\n")).toContain(warning);
  expect(warnings.join()).not.toContain("unknown");
});

test.each([
  ['<MultiCatalog name="g"><SubCatalog>typo</SubCatalog></MultiCatalog>', ':2: SubCatalog is "typo"'],
  [
    '<MultiCatalog name="g"><SubCatalog>h</SubCatalog></MultiCatalog><MultiCatalog name="h"><SubCatalog>g</SubCatalog></MultiCatalog>',
    "holds itself",
  ],
  ['<MultiCatalog name="g"/>', "is empty"],
  ["<Globals><Layer><CRS>nonsense</CRS></Layer></Globals>", 'CRS is "nonsense"'],
])("%s is refused", (catalogs, cause) => {
  expect(() => install("", catalogs)).toThrow(cause);
});
