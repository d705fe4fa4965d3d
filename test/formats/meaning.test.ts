import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseClr, parseValueTable } from "../../src/formats/meaning/class-tables.js";
import { declared } from "../../src/formats/meaning/declaration.js";
import { parseAuxiliary, parseTiffMetadata } from "../../src/formats/meaning/gdal-xml.js";
import { enviBands } from "../../src/formats/raw/envi-bands.js";
import { openImage, selectBands, toDisplay, writeGeoTiff } from "../../src/index.js";
import { computed, gdalInfo, gdalValues, placedAt } from "../library/support.js";
import { testNeeding } from "../support/needs.js";
import { pixelAt } from "../support/pictures.js";
import { run } from "../support/programs.js";
import { readFile } from "../support/read.js";
import { scratchFolders } from "../support/scratch.js";
import { openInMemory, translate } from "./samples.js";

const folder = scratchFolders();
const withGdal = testNeeding("gdal_translate", "gdalinfo");
const SIDE = 32;
const inside = (x) => x >= 8;

/** A TIFF of `valueAt(x, y, band)`, with sidecars by their endings. */
async function made(valueAt, options = {}, sidecars = {}) {
  const path = join(folder(), "a.tif");
  await writeGeoTiff(computed(SIDE, SIDE, valueAt, { ...placedAt(0, 0), ...options }), path);
  for (const [ending, content] of Object.entries<string | Buffer>(sidecars))
    writeFileSync(`${path}.${ending}`, content);
  return path;
}

/** The pixels that are shown in the collar and inside it. */
async function shown(path, options = {}) {
  const image = await openImage(path);
  const picture = await toDisplay(image, options).read();
  await image.close();
  return [pixelAt(picture, 2, 16), pixelAt(picture, 20, 16)];
}

const pam = (...bands) =>
  `<PAMDataset>${bands.map((xml, i) => `<PAMRasterBand band="${i + 1}">${xml}</PAMRasterBand>`).join("")}</PAMDataset>`;
const labelled = (tag, ...labels) => pam(...labels.map((label) => `<${tag}>${label}</${tag}>`));
const blueFirst = (_x, _y, band) => [10, 100, 200, 50][band];
const correctionOf = async (path) => (await readFile(path)).reader.info.correction;

withGdal("bands labelled red, green and blue are shown so, in every format and through an export", async () => {
  const source = await made(blueFirst, { bands: 3 });
  const labels = "-colorinterp blue,green,red";
  const tiff = await translate(source, folder(), "a.tif", labels);
  const copy = join(folder(), "copy.tif");
  await writeGeoTiff(await openImage(tiff), copy);
  expect((await gdalInfo(copy)).bands.map((band) => band.colorInterpretation)).toEqual(["Blue", "Green", "Red"]);
  for (const path of [
    tiff,
    copy,
    await translate(source, folder(), "a.dat", `-of ENVI ${labels} --config GDAL_PAM_ENABLED NO`),
    await translate(
      source,
      folder(),
      "a.ntf",
      "-of NITF ICORDS=N IREP=MULTI IREPBAND=B,G,R --config GDAL_PAM_ENABLED NO",
    ),
    await made(
      blueFirst,
      { bands: 3, colorModel: "rgb" },
      { "aux.xml": labelled("ColorInterp", "Blue", "Green", "Red") },
    ),
    await made(blueFirst, { bands: 4 }, { "aux.xml": labelled("Description", "blue", "green", "red", "nir") }),
  ])
    expect((await shown(path))[1], path).toEqual([200, 100, 10, 255]);
  expect((await shown(tiff, { bands: [0, 1, 2] }))[1]).toEqual([10, 100, 200, 255]);
  const reordered = await toDisplay(selectBands(await openImage(tiff), [2, 1, 0])).read();
  expect(pixelAt(reordered, 0, 0)).toEqual([200, 100, 10, 255]);
});

withGdal("a band is alpha where GDAL says so", async () => {
  const tagged = await made(blueFirst, { bands: 4, alphaBand: 3, colorModel: "rgb" });
  const overruled = await translate(tagged, folder(), "a.tif", "-colorinterp gray,undefined,undefined,undefined");
  const bySidecar = await made(
    blueFirst,
    { bands: 4 },
    { "aux.xml": pam("", "", "", "<ColorInterp>Alpha</ColorInterp>") },
  );
  for (const path of [tagged, overruled, bySidecar]) {
    const isAlpha = (await gdalInfo(path)).bands[3].colorInterpretation === "Alpha";
    expect((await shown(path))[1][3], path).toBe(isAlpha ? 50 : 255);
  }
  expect([await correctionOf(tagged), await correctionOf(bySidecar)]).toEqual([undefined, "alpha"]);
});

test("chosen bands cancel alpha only in a file of four, unless that is overruled", async () => {
  const collared = (bands) =>
    made((x, _y, band) => (band < bands - 1 ? 90 : inside(x) ? 255 : 0), { bands, alphaBand: bands - 1 });
  const collar = async (bands, options) => (await shown(await collared(bands), options))[0][3];
  const bands = [2, 1, 0];
  expect([await collar(6, { bands }), await collar(4, { bands }), await collar(2, { bands: [0] })]).toEqual([
    0, 255, 0,
  ]);
  expect([await collar(4, { bands, alpha: true }), await collar(4, { alpha: false })]).toEqual([0, 255]);
});

test.each([
  ["uint16", 255, true],
  ["uint16", 65535, false],
  ["int16", 255, true],
  ["float32", 255, false],
  ["float32", 1, true],
])("an alpha of %s is opaque at %d", async (type, opaque, isCorrected) => {
  const path = await made((x, _y, band) => (band === 0 ? x : inside(x) ? opaque : 0), { type, bands: 2, alphaBand: 1 });
  expect((await shown(path)).map((pixel) => pixel[3])).toEqual([0, 255]);
  expect(!!(await correctionOf(path))).toBe(isCorrected);
});

test("an alpha of 32-bit integers is opaque at 255, as gdalwarp writes it", async () => {
  const sidecars = { "aux.xml": pam("", "<ColorInterp>Alpha</ColorInterp>") };
  const path = await made(
    (x, _y, band) => (band === 0 ? x : inside(x) ? 255 : 0),
    { type: "int32", bands: 2 },
    sidecars,
  );
  expect((await shown(path)).map((pixel) => pixel[3])).toEqual([0, 255]);
});

withGdal("a no-data value that no byte can have does not clear a JPEG's white", async () => {
  const path = await translate(await made(() => 255, { bands: 3 }), folder(), "a.jpg", "-of JPEG");
  writeFileSync(`${path}.aux.xml`, labelled("NoDataValue", 256, 256, 256));
  expect([(await shown(path))[0][3], await correctionOf(path)]).toEqual([255, "no-data"]);
});

withGdal("no-data clears what GDAL's mask does", async () => {
  const LOWEST = -3.4028234663852886e38;
  const heights = (collar, type, tag) => made((x) => (inside(x) ? x : collar), { type, noData: [tag] });
  const magenta = (x, _y, band) => (inside(x) ? [255, 0, 0] : [255, 0, 255])[band];
  const colour = '<PAMDataset><Metadata><MDI key="NODATA_VALUES">255 0 255</MDI></Metadata></PAMDataset>';
  const inTiff = await made(magenta, { bands: 3 });
  await run("gdal_translate", "-q", "-mo", "NODATA_VALUES=255 0 255", inTiff, `${inTiff}f`);
  const clear = await made((x, _y, band) => (band < 3 ? 90 : inside(x) ? 255 : 0), {
    bands: 4,
    alphaBand: 3,
    colorModel: "rgb",
  });
  for (const path of [
    await heights(LOWEST, "float32", -3.402823e38),
    await heights(Math.fround(-3.402823e38), "float32", -3.402823e38),
    await heights(Math.fround(-9999.9), "float64", -9999.9),
    await made(magenta, { bands: 3 }, { "aux.xml": colour }),
    `${inTiff}f`,
    await translate(clear, folder(), "a.jpg", "-of JPEG -b 1 -b 2 -b 3 -mask 4"),
  ]) {
    const mask = await gdalValues(folder(), path, "uint8", "-b", "mask", "-ot", "Byte");
    expect([mask[16 * SIDE + 2], mask[16 * SIDE + 20]], path).toEqual([0, 255]);
    expect(
      (await shown(path)).map((pixel) => pixel[3]),
      path,
    ).toEqual([0, 255]);
  }
  expect(await correctionOf(await heights(LOWEST, "float32", LOWEST))).toBeUndefined();
  expect(
    await correctionOf(await made(magenta, { bands: 3 }, { "aux.xml": labelled("NoDataValue", 255, 0, 255) })),
  ).toBeUndefined();
});

/** A dBASE table of text columns, each 12 wide. */
function dbf(names, rows) {
  const head = Buffer.alloc(33 + 32 * names.length);
  head.writeUInt32LE(rows.length, 4);
  head.writeUInt16LE(head.length, 8);
  head.writeUInt16LE(1 + 12 * names.length, 10);
  for (const [i, name] of names.entries())
    head.fill(12, 48 + 32 * i, 49 + 32 * i).write(`${name.padEnd(11, "\0")}C`, 32 + 32 * i);
  head[head.length - 1] = 0x0d;
  return Buffer.concat([
    head,
    Buffer.from(rows.map((row) => ` ${row.map((cell) => String(cell).padEnd(12)).join("")}`).join(""), "latin1"),
  ]);
}

const field = (name, usage) => `<FieldDefn><Name>${name}</Name><Type>0</Type><Usage>${usage}</Usage></FieldDefn>`;
const row = (...cells) => `<Row>${cells.map((cell) => `<F>${cell}</F>`).join("")}</Row>`;
const CLASSES = {
  "a colour table": [
    "aux.xml",
    pam(`<CategoryNames><Category/><Category>Sea</Category><Category>Forêt</Category></CategoryNames>
      <ColorTable><Entry c1="0" c2="0" c3="0" c4="0"/><Entry c1="0" c2="0" c3="255"/><Entry c1="0" c2="255" c3="0" c4="255"/></ColorTable>`),
  ],
  "an attribute table": [
    "aux.xml",
    pam(`<GDALRasterAttributeTable>${["v", "n", "r", "g", "b"].map((name, i) => field(name, [5, 2, 6, 7, 8][i])).join("")}
      ${row(2, "Forêt", 0, 255, 0)}${row(1, "Sea", 0, 0, 255)}</GDALRasterAttributeTable>`),
  ],
  "a .vat.dbf": [
    "vat.dbf",
    dbf(
      ["Value", "CLASS_NAME", "Red", "Green", "Blue"],
      [
        [1, "Sea", 0, 0, 1],
        [2, "Forêt", 0, 1, 0],
      ],
    ),
  ],
  "a .clr": ["CLR", "\ufeff# land cover\r\n1 0 0 255 sea\r\n2\t0\t255\t0\r\n"],
};
const SEA_AND_FOREST = [
  [0, 0, 255, 255],
  [0, 255, 0, 255],
];

test.each(Object.entries(CLASSES))("%s gives a palette and class names", async (_, [ending, content]) => {
  const path = await made((x) => (inside(x) ? 2 : 1), {}, { [ending as string]: content });
  expect(await shown(path)).toEqual(SEA_AND_FOREST);
  expect((await openImage(path)).classNames).toEqual(ending === "CLR" ? undefined : { 1: "Sea", 2: "Forêt" });
  expect(await correctionOf(path)).toBe("palette");
});

test("a ramp for gdaldem, statistics and a broken sidecar change nothing", async () => {
  for (const sidecars of [
    { clr: "0% 0 0 0\n100% 9 9 9" },
    { clr: "0 0 0 0\n100 9 9 9" },
    { "aux.xml": "<PAMDataset><ColorInterp>" },
    { "vat.dbf": "x" },
  ]) {
    const path = await made(() => 7, {}, sidecars);
    expect([(await shown(path))[0], await correctionOf(path)]).toEqual([[7, 7, 7, 255], undefined]);
  }
});

const ENVI = `ENVI\nsamples = 1\nlines = 1\nbands = 1\nclass names = {None,\n Sea}\nclass lookup = {0,0,0,\n 0,0,255}
band names = {Cover}\ndata gain values = {0.5}\ndata offset values = {-3}`;

test("an ENVI header gives classes, names, gains and offsets", async () => {
  const { info } = await openInMemory({ "a.dat": Buffer.of(1), "a.hdr": Buffer.from(ENVI) });
  expect(info).toMatchObject({ classNames: { 1: "Sea" }, bandNames: ["Cover"], scaling: [[0.5, -3]] });
  expect([...info.palette]).toEqual([0, 0, 0, 255, 0, 0, 255, 255]);
});

withGdal("names, scales and offsets follow their bands into a GeoTIFF", async () => {
  const said = pam("", "<Description>Höhe &amp; &lt;Tiefe&gt;</Description><Scale>0.1</Scale><Offset>-200</Offset>");
  const source = await translate(
    await made(() => 1, { bands: 2, type: "int16" }, { "aux.xml": said }),
    folder(),
    "a.tif",
  );
  const copy = join(folder(), "b.tif");
  await writeGeoTiff(selectBands(await openImage(source), [1]), copy);
  expect((await gdalInfo(copy)).bands).toMatchObject([{ description: "Höhe & <Tiefe>", scale: 0.1, offset: -200 }]);
});

test("damaged declarations are read or passed over, and never crash", () => {
  const own = { type: "uint8", bands: 1, masked: false, bitsPerSample: 8, colorModel: "gray" } as const;
  const item =
    '<GDALMetadata><Item name="A" sample="0" role="scale">2</Item><Item name="NODATA_VALUES">1</Item></GDALMetadata>';
  const pairs = (text) =>
    new Map<string, string>(text.split("\n").map((line) => line.replace(/[{}]/g, "").split(" = ")));
  const parsers = [
    [CLASSES["a colour table"][1], (bytes) => parseAuxiliary(String(bytes), 1)],
    [CLASSES["an attribute table"][1], (bytes) => parseAuxiliary(String(bytes), 1)],
    [CLASSES["a .vat.dbf"][1], (bytes) => ({ classes: parseValueTable(bytes) })],
    [CLASSES["a .clr"][1], (bytes) => ({ classes: parseClr(String(bytes)) })],
    [item, (bytes) => parseTiffMetadata(String(bytes), 1)],
    [ENVI, (bytes) => enviBands(pairs(String(bytes)), 1)],
  ] as [string, (bytes) => object][];
  const edits = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.integer({ min: 45, max: 57 }))), { maxLength: 4 });
  for (const [sound, parse] of parsers) {
    const property = fc.property(edits, fc.nat(), (changes, cut) => {
      const bytes = Buffer.from(sound);
      for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
      const { palette } = declared(own, [parse(cut % 4 ? bytes : bytes.subarray(0, cut % bytes.length))]);
      expect(palette?.length ?? 0).toBeLessThanOrEqual(4 * 65536);
    });
    fc.assert(property, { seed: 18, numRuns: 200 });
  }
});
