// What an upgrade does with files that the last release read wrongly.
import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { deflateSync } from "node:zlib";
import { expect, test } from "vitest";
import { Entry } from "../../src/cache/entry.js";
import { READERS_REVISION } from "../../src/catalog/index/header.js";
import { writeGeoTiff } from "../../src/index.js";
import { computed, placedAt } from "../library/support.js";
import { decode, pixelAt } from "../support/pictures.js";
import { BIN, run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, servers, writeConfig } from "../support/server.js";
import { entriesOf, readIndex, STEADY_FILES } from "./site.js";

const folder = scratchFolders();
const serve = servers();
const pam = (...bands) =>
  `<PAMDataset>${bands.map((xml, i) => `<PAMRasterBand band="${i + 1}">${xml}</PAMRasterBand>`).join("")}</PAMDataset>`;
const FILES = [
  ["plain", { bands: 3 }],
  ["named", { bands: 3 }, pam("<Description>one</Description><ColorInterp>Red</ColorInterp>")],
  [
    "blue-first",
    { bands: 3 },
    pam(...["Blue", "Green", "Red"].map((colour) => `<ColorInterp>${colour}</ColorInterp>`)),
  ],
  ["palette", {}, pam(`<ColorTable>${'<Entry c1="1" c2="2" c3="3"/>'.repeat(11)}</ColorTable>`)],
  ["scaled", {}, pam("<Scale>0.5</Scale>")],
  ["five", { bands: 5, alphaBand: 4 }],
] as const;
const SPACING = 4096;

/** As `[catalog, style, file, the ETag that release 28e0bc2 gave]`. */
const RIGHT = [
  ["all", "", "plain", '"9ccc1dbe16d0663f3608eadf396647a3"'],
  ["all", "", "named", '"86ebdc65c2091d973bfa5ab2d2727f0f"'],
  ["all", "", "scaled", '"6732d924947cc7153fd06b49bde5d9c9"'],
  ["all", "", "five", '"3b366a2e33e8a6aa8ae40b9e3ce40d78"'],
  ["reversed", "", "blue-first", '"ec4acf14c0de4b7ef87374dc44ae31ed"'],
];
const WRONG = [
  ["all", "", "blue-first", '"bc786d4b24b90cbbfbd5e7cb75458ca0"', [50, 30, 10, 255]],
  ["all", "", "palette", '"d133a3a713415899fc9f9256f103e61f"', [1, 2, 3, 255]],
  ["all", "heights", "scaled", '"623b3213a6e51f951683933221a29e4a"', [1, 134, 210, 255]],
  ["reversed", "", "five", '"cfc9f2e37e44733ad20b0faf30af191a"', [50, 30, 10, 90]],
];

async function site() {
  const home = folder();
  const imagery = folder("imagery");
  for (const [i, [name, options, aux]] of FILES.entries()) {
    const image = computed(32, 32, (_x, _y, band) => 10 + 20 * band, { ...placedAt(i * SPACING, 0, 1), ...options });
    await writeGeoTiff(image, join(imagery, `${name}.tif`), { compression: "none" });
    if (aux) writeFileSync(join(imagery, `${name}.tif.aux.xml`), aux);
  }
  const config = writeConfig(home, {
    all: [imagery, '<Style name="heights" type="terrain-rgb"/>'],
    reversed: [imagery, "<Bands>3,2,1</Bands>"],
  });
  const indexes = () =>
    entriesOf(home)
      .map((entry) => join(home, "cache/skyquilt-1", entry))
      .filter((path) => path.includes("headers") && readIndex(path));
  return { home, config, indexes };
}

/** Leaves in a stored index only what the release's readers knew. */
function age(path) {
  const { head, rows } = readIndex(path);
  const headers = head.headers.map(
    ({ revision, correction, readerCorrection, alphaBand, defaultBands, scaling, ...old }) => ({
      ...old,
      colorModel: old.colorModel === "palette" ? "gray" : old.colorModel,
    }),
  );
  using entry = Entry.holding(deflateSync([JSON.stringify({ ...head, headers }), ...rows].join("\n")));
  writeFileSync(path, entry.seal(basename(path)));
}

function mapOf(server, [layer, styles, file]) {
  const west = 500_000 + SPACING * FILES.findIndex(([name]) => name === file);
  return server.getMap(layer, "EPSG:32610", [west, 3_999_968, west + 32, 4_000_000], 32, 32, { styles });
}

test("an upgrade retires what was drawn wrongly, and nothing else, with no file touched", async () => {
  const { config, indexes } = await site();
  const env = { NODE_OPTIONS: STEADY_FILES };
  await (await serve(config, env)).stop();
  indexes().forEach(age);
  const server = await serve(config, env);
  const isChecked = (path) => readIndex(path).head.headers.every(({ revision }) => revision === READERS_REVISION);
  await eventually("the headers are checked", () => indexes().every(isChecked));
  await server.logs("all: checking 6 headers");
  for (const request of WRONG) {
    const isRetired = async () => (await mapOf(server, request)).headers.get("etag") !== request[3];
    await eventually(`${request} is retired`, isRetired, 5000);
    const pixel = pixelAt(await decode((await mapOf(server, request)).body), 9, 9);
    expect(pixel, String(request)).toEqual(
      request[4].map((byte) => expect.closeTo(byte, request[2] === "five" ? -1 : 0)),
    );
  }
  for (const request of RIGHT)
    expect((await mapOf(server, request)).headers.get("etag"), String(request)).toBe(request[3]);
});

test("a command checks old headers before it draws", async () => {
  const { home, config, indexes } = await site();
  const west = 500_000 + 4 * SPACING;
  const words = [
    "export",
    config,
    join(home, "a.png"),
    "--layer",
    "all",
    "--style",
    "heights",
    "--bbox",
    `${west},3999968,${west + 32},4000000`,
  ];
  await run(process.execPath, BIN, "index", config);
  indexes().forEach(age);
  await run(process.execPath, BIN, words);
  expect(pixelAt(await decode(readFileSync(join(home, "a.png"))), 9, 9)).toEqual([1, 134, 210, 255]);
});
