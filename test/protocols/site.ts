import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import sharp from "sharp";
import { expect } from "vitest";
import { writeGeoTiff, writeQuilt } from "../support/geotiff.js";
import { schemas } from "../support/needs.js";
import { painted, speckle, waves } from "../support/pictures.js";
import { attempt } from "../support/programs.js";
import { writeConfig } from "../support/server.js";

export const UTM = "EPSG:32610";
export const BOX = [500_000, 3_999_360, 500_908, 4_000_000];
export const MARKUP = `<b id="x">&'`;
/** Windows allows no angle brackets in a name. */
export const ODD_NAME = process.platform === "win32" ? "a&b'.tif" : "<img src=x onerror=alert(1)>&'.tif";
const ESCAPED = "&lt;b id=&quot;x&quot;>&amp;'";

export const writeMark = (file, background) =>
  sharp({ create: { width: 10, height: 6, channels: 4, background } })
    .png()
    .toFile(file);

/** A site with every kind of layer. Each of `one`, `quilt` and `waves` is 908 × 640 pixels over `BOX`. */
export async function writeSite(root, base = "") {
  const flat = (colour) => painted(100, 100, () => colour);
  writeGeoTiff(join(root, "one", "a.tif"), painted(908, 640, speckle));
  writeFileSync(
    join(root, "one", "a.tif.props.xml"),
    `<Properties><Property name="Name">${ESCAPED}</Property><Property name="Year" value="2021"/></Properties>`,
  );
  writeQuilt(join(root, "quilt"), [0, 301, 908], [0, 255, 640], speckle);
  writeQuilt(join(root, "waves"), [0, 301, 908], [0, 640], waves);
  writeGeoTiff(join(root, "red", ODD_NAME), flat([255, 0, 0]));
  writeGeoTiff(join(root, "blue", "b.tif"), flat([0, 0, 255]), { west: 500_050 });
  writeGeoTiff(join(root, "secret.tif"), flat([1, 2, 3]));
  writeGeoTiff(join(root, "world", "w.tif"), painted(360, 180, waves), { epsg: 4326, west: -180, north: 90 });
  writeGeoTiff(join(root, "europe", "e.tif"), painted(300, 200, waves), {
    epsg: 3035,
    west: 4_300_000,
    north: 3_200_000,
    size: 10,
  });
  mkdirSync(join(root, "watermarks"));
  await writeMark(join(root, "watermarks", "seal.png"), "#00ff00");
  const catalogs = {
    waves: ["waves", "<Layer><Title>Waves</Title><CRS>EPSG:26910 EPSG:2227</CRS></Layer>"],
    one: [
      "one",
      `<AllowItemDownload/><Property name="Name" value="${ESCAPED}"/><Property name="Name" lang="de">Eins</Property>`,
    ],
    quilt: "quilt",
    red: "red",
    ".blue": "blue",
    "world map": "world",
    europe: ["europe", "<BrowseIndexOnly/>"],
    marked: ["red", '<Watermark name="seal.png"/><SizeConstraint width="500" height="400"/>'],
    scans: ["one", '<SpatialIndex enabled="false"/>'],
  };
  const globals = `<ThumbSpec name="card" width="240" height="160"/>
    <Service><Title>${ESCAPED}</Title><Abstract>All</Abstract><KeywordList><Keyword>ortho</Keyword></KeywordList><Fees>none</Fees>
    <ContactInformation><ContactPersonPrimary><ContactOrganization>County</ContactOrganization></ContactPersonPrimary>
    <ContactAddress><City>Town</City></ContactAddress><ContactElectronicMailAddress>gis@example.org</ContactElectronicMailAddress></ContactInformation></Service>
    <Layer><Attribution><Title>${ESCAPED}</Title></Attribution><AuthorityURL name="county"><OnlineResource href="https://example.org/"/></AuthorityURL></Layer>`;
  const groups =
    '<MultiCatalog name="both"><SubCatalog>red</SubCatalog><SubCatalog name=".blue"/></MultiCatalog><MultiCatalog name=".alias"><SubCatalog>marked</SubCatalog></MultiCatalog>';
  const file = writeConfig(root, catalogs, { globals, base, caches: '<ResponseCache enabled="true"/>' });
  writeFileSync(file, readFileSync(file, "utf8").replace("</CatalogConfig>", `${groups}</CatalogConfig>`));
  return file;
}

/** Every element of that name, at any depth. */
export const all = (node, name) => [
  ...(node.name === name ? [node] : []),
  ...node.children.flatMap((child) => all(child, name)),
];
export const attributesOf = (node) => Object.fromEntries(node.attributes.map(({ name, value }) => [name, value]));

let written = 0;

/** With no `schema`, by the document's DTD. */
export async function expectValid(folder, text, schema?) {
  const file = join(folder, `document-${written++}.xml`);
  writeFileSync(file, text);
  const how = schema ? ["--schema", schemas(schema)] : ["--valid"];
  const env = { ...process.env, XML_CATALOG_FILES: schemas("catalog.xml") };
  const { code, stderr } = await attempt("xmllint", ["--nonet", "--noout", ...how, file], { env });
  expect(code, stderr).toBe(0);
}
