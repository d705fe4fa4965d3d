import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { apply } from "../../../src/geo/affine.js";
import { gdalSamples } from "../../support/gdal.js";
import { corpus, testNeeding } from "../../support/needs.js";
import { run } from "../../support/programs.js";
import { drawn, readFile } from "../../support/read.js";
import { scratchFolders } from "../../support/scratch.js";
import { mutate, randomNumbers, readerOf, worstDifference } from "../jpeg2000/support.js";
import { masked, nitfFile } from "./write.js";

const folder = scratchFolders()();
const test = testNeeding("gdal_translate");
const random = randomNumbers(11);
const noise = (length) => Buffer.from(Array.from({ length }, () => Math.floor(random() * 256)));
const SMALL = { width: 45, height: 30, block: [16, 20] };
let made = 0;

function saved(bytes) {
  const file = join(folder, `made-${made++}.ntf`);
  writeFileSync(file, bytes);
  return file;
}

async function expectAsGdal(file, allowed = 0) {
  const { data, reader } = await readFile(file);
  expect(worstDifference(data, await gdalSamples(folder, file))).toBeLessThanOrEqual(allowed);
  return reader;
}

for (const fields of [
  ...["B", "P", "R", "S"].map((mode) => ({ mode, bands: 3, bits: 16 })),
  { mode: "P", bands: 4, bits: 8 },
  { bits: 1, valueType: "B", block: [45, 30] },
  { bits: 4 },
  { bits: 16, valueType: "SI" },
  { bits: 32 },
  { bits: 64, valueType: "R" },
]) {
  test(`uncompressed blocks are read as GDAL reads them: ${JSON.stringify(fields)}`, () =>
    expectAsGdal(saved(nitfFile(noise((6 * 320 * fields.bits * (fields.bands ?? 1)) / 8), { ...SMALL, ...fields }))));
}

test("one large block is read in windows", async () => {
  const reader = await expectAsGdal(saved(nitfFile(noise(1100 * 1030), { width: 1100, height: 1030 })));
  expect(reader.storage.blockSize).toEqual([1024, 1024]);
});

test("blocks that are not stored take the pad value, or are masked", async () => {
  const blocks = [0, 1, 2, 3, 4, 5].map((n) => (n % 3 === 1 ? undefined : noise(320)));
  const padded = await expectAsGdal(saved(nitfFile(masked(blocks, [77]), { ...SMALL, compression: "NM" })));
  expect(padded.info.noData).toEqual([77]);
  const reader = await readerOf(nitfFile(masked(blocks), { ...SMALL, compression: "NM" }));
  expect([...(await drawn(reader, { x: 15, y: 0, width: 2, height: 1 })).mask]).toEqual([255, 0]);
});

test("masked JPEG blocks are read", async () => {
  const file = join(folder, "m3.ntf");
  const source = saved(nitfFile(noise(200 * 150), { width: 200, height: 150 }));
  await run("gdal_translate", "-q", "-of", "NITF", "-co", "IC=M3", "-co", "BLOCKSIZE=64", source, file);
  await expectAsGdal(file, 5);
});

const BLOCKA = `010000000030000000${" ".repeat(16)}+42.201234-071.000100+42.101234-071.000100+42.101234-071.150100+42.201234-071.150100010.0`;
for (const [name, corners, extensions] of [
  ["southern degrees and minutes", "G331500S0704030W331500S0703000W332000S0703000W332000S0704030W"],
  ["turned, in decimal degrees", "D+10.000+020.000+10.044+020.044+10.015+020.073+09.971+020.029"],
  ["southern UTM", "S343000006200000343044006200000343044006197100343000006197100"],
  ["MGRS", "U18SUJ230000700018SUJ274000700018SUJ274000410018SUJ2300004100"],
  ["southern MGRS", "U56HLH340005200056HLH384005200056HLH384004910056HLH3400049100"],
  ["BLOCKA", "D+42.201-071.150+42.201-071.000+42.101-071.000+42.101-071.150", { BLOCKA }],
]) {
  testNeeding("gdalinfo")(`corners are placed as GDAL places them: ${name}`, async () => {
    const file = saved(nitfFile(noise(6 * 320), { ...SMALL, corners, extensions }));
    const { geoTransform, coordinateSystem } = JSON.parse(await run("gdalinfo", "-json", file));
    const { transform, crs } = (await readFile(file)).reader.info;
    const [, zone, half] = /UTM zone (\d+)([NS])/.exec(coordinateSystem.wkt) ?? [];
    expect(crs).toBe(zone ? `EPSG:32${half === "N" ? 6 : 7}${zone}` : "EPSG:4326");
    for (const corner of [
      [0, 0],
      [45, 0],
      [0, 30],
    ] as const)
      expect(apply(transform, ...corner)).toEqual(
        apply(geoTransform, ...corner).map((value) => expect.closeTo(value, 7)),
      );
  });
}

testNeeding()("a file that is cut short, claims too much or cannot be decoded is refused by name", async () => {
  const data = noise(6 * 320);
  await expect(readerOf(nitfFile(data, SMALL).subarray(0, -1))).rejects.toThrow(/cut short/);
  await expect(readerOf(nitfFile(data, { width: 9000, height: 9000 }))).rejects.toThrow(/more than its data can hold/);
  await expect(readerOf(nitfFile(data, { ...SMALL, compression: "C2" }))).rejects.toThrow(/ARIDPCM/);
});

const ROUNDS = Number(process.env.SKYQUILT_FUZZ_ROUNDS ?? 120);

testNeeding("corpus")(
  "damaged files are read or refused, and nothing else",
  async () => {
    const blocks = [noise(960), undefined, noise(960), noise(960), undefined, noise(960)];
    const corners = "U18SUJ230000700018SUJ274000700018SUJ274000410018SUJ2300004100";
    for (const [seed, bytes] of [
      nitfFile(masked(blocks, [7]), {
        ...SMALL,
        compression: "NM",
        bands: 2,
        bits: 12,
        mode: "R",
        corners,
        extensions: { BLOCKA },
      }),
      ...["U_3058B.NTF", "rgb-jpeg-utm.ntf"].map((name) => readFileSync(corpus("nitf", name))),
    ].entries()) {
      const { refused, read } = await mutate(bytes, ROUNDS, seed);
      expect(Math.min(refused, read)).toBeGreaterThan(ROUNDS / 20);
    }
  },
  3_600_000,
);
