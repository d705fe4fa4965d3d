import { join } from "node:path";
import { expect, test } from "vitest";
import { inProcessServers } from "../support/engine.js";
import { filesUnder } from "../support/faults.js";
import { gdalwarp } from "../support/gdal.js";
import { writeGeoTiff, writeQuilt } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import { coloursOf, decode, meanDifference, painted, pixelAt, waves } from "../support/pictures.js";
import { flat, NORTH, UTM, WEST } from "../support/places.js";
import { scratchFolders } from "../support/scratch.js";
import { writeConfig } from "../support/server.js";

const folder = scratchFolders();
const start = inProcessServers();
const [RED, GREEN, BLUE] = [
  [200, 0, 0, 255],
  [0, 200, 0, 255],
  [0, 0, 200, 255],
];

const bytesUnder = (path) => filesUnder(path).reduce((sum, { size }) => sum + size, 0);
const boxAt = (x, y, side) => [WEST + x, NORTH - y - side, WEST + x + side, NORTH - y];

async function mapOf(server, box, more = "") {
  const query = `VERSION=1.1.1&REQUEST=GetMap&LAYERS=a&FORMAT=image/png&TRANSPARENT=true&WIDTH=128&HEIGHT=128`;
  return decode((await server.get(`/wms?${query}&SRS=${UTM}&BBOX=${box}${more}`)).body);
}

/** The files that drawing that map reads. */
async function readsFor(server, draw) {
  const count = async () =>
    (await server.engine.metrics.catalogRegistry.getSingleMetric("skyquilt_source_reads_total").get()).values[0]
      ?.value ?? 0;
  const before = await count();
  await draw();
  return (await count()) - before;
}

testNeeding("gdalwarp")(
  "2 cm files on a 30 m scene cost no more than they weigh, and every zoom is right",
  async () => {
    const [home, imagery] = [folder(), folder()];
    const files = [writeGeoTiff(join(imagery, "scene.tif"), painted(700, 700, waves), { size: 30 })];
    for (let i = 0; i < 3; i++) {
      const place = { size: 0.02, west: WEST + 5000 + 3000 * i, north: NORTH - 5000 - 2000 * i };
      files.push(writeGeoTiff(join(imagery, `${i}.tif`), flat(RED, 400, 400), place));
    }
    const server = await start(writeConfig(home, { a: imagery }));
    expect(bytesUnder(join(home, "cache"))).toBeLessThan(bytesUnder(imagery));
    for (const side of [16, 128, 1024, 8192]) {
      const box = boxAt(5004 - side / 2, 5004 - side / 2, side);
      const map = await mapOf(server, box);
      // Up to a sixteenth of the pixels lie on the small file's edge, where a level's kernel differs.
      expect(meanDifference(map, await gdalwarp(folder(), files, UTM, box, 128, 128)), `${side} m`).toBeLessThan(4);
      if (side <= 128) expect(pixelAt(map, 64, 64)).toEqual(RED);
    }
  },
);

test("files that lie far apart store no chain of empty overviews, and still show", async () => {
  const [home, imagery] = [folder(), folder()];
  for (let i = 0; i < 40; i++)
    writeGeoTiff(join(imagery, `${i}.tif`), flat(RED, 256, 256), { size: 0.05, west: WEST + 9000 * i });
  const server = await start(writeConfig(home, { a: imagery }));
  expect(bytesUnder(join(home, "cache"))).toBeLessThan(bytesUnder(imagery));
  expect(pixelAt(await mapOf(server, boxAt(9000, 0, 409.6)), 1, 1)).toEqual(RED);
});

test("a crowd of small files is read from overviews, even where most files are large", async () => {
  const imagery = folder();
  const edges = Array.from({ length: 11 }, (_, i) => 16 * i);
  writeQuilt(join(imagery, "small"), edges, edges, () => RED);
  for (let i = 0; i < 120; i++)
    writeGeoTiff(join(imagery, `${i}.tif`), flat(GREEN, 16, 16), { size: 512, west: WEST + 8192 * i });
  const server = await start(writeConfig(folder(), { a: imagery }));
  const box = boxAt(0, 0, 4096);
  expect(await readsFor(server, () => mapOf(server, box))).toBeLessThan(10);
  const map = await mapOf(server, box);
  expect([pixelAt(map, 2, 2), pixelAt(map, 60, 60)]).toEqual([RED, GREEN]);
});

test("of 300 opaque dates on one spot few are read, and what sticks out or is chosen by time still shows", async () => {
  const imagery = folder();
  const dateOf = (day) => new Date(Date.UTC(2020, 0, 1 + day)).toISOString().slice(0, 10);
  for (let day = 1; day < 300; day++)
    writeGeoTiff(
      join(imagery, `${dateOf(day)}.tif`),
      flat(day === 100 ? BLUE : day === 299 ? RED : [9, 9, 9, 255], 32, 32),
    );
  writeGeoTiff(join(imagery, `${dateOf(0)}.tif`), flat(GREEN, 33, 32));
  const server = await start(
    writeConfig(folder(), { a: [imagery, "<DateFromPath>{yyyy}-{mm}-{dd}.tif</DateFromPath>"] }),
  );
  const box = boxAt(0, 0, 128);
  expect(await readsFor(server, () => mapOf(server, box))).toBeLessThan(20);
  const colours = async (more?) => coloursOf(await mapOf(server, box, more)).sort();
  expect(await colours()).toEqual(["0,0,0,0", `${GREEN}`, `${RED}`].sort());
  expect(await colours(`&TIME=2020/${dateOf(100)}`)).toEqual(["0,0,0,0", `${GREEN}`, `${BLUE}`].sort());
});
