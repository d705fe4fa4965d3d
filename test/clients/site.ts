import { join } from "node:path";
import { beforeAll } from "vitest";
import { writeGeoTiff as writeImage } from "../../src/index.js";
import { computed } from "../library/support.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { painted, waves } from "../support/pictures.js";
import { addGroups, boxOf, NORTH, UTM, WEST } from "../support/places.js";
import { scratchFolders } from "../support/scratch.js";
import { type Server, servers, writeConfig } from "../support/server.js";

export const [WIDTH, HEIGHT] = [300, 200];
export const BOX = boxOf(WIDTH, HEIGHT);
export const KEY = "open-sesame";
export const ODD_FILE = "2021/a & b~:#%é.tif";
export const NO_HEIGHT = -9999;

export const photo = painted(WIDTH, HEIGHT, waves);
export const older = painted(WIDTH, HEIGHT, (x, y) => waves(y, x));
export const heightAt = (x, y) => (x < 20 && y < 10 ? NO_HEIGHT : Math.fround(120.25 + 40 * Math.sin(x / 30) + y / 7));
export const sampleAt = (x, y, band) => 1 + ((x * 211 + y * 97 + band * 13_001) % 60_000);
/** Of `bands`, which is in degrees. */
export const DEGREES = [10, 49.8, 10.3, 50];

export const samplesOf = (valueAt, bands = 1, width = WIDTH, height = HEIGHT) =>
  Array.from({ length: width * height * bands }, (_, i) =>
    valueAt(Math.floor(i / bands) % width, Math.floor(i / bands / width), i % bands),
  );

/** Call at the top of a test file. Its members are there once the tests begin. */
export function site(base = "") {
  const [root, start] = [scratchFolders()(), servers()];
  const made = { root, url: "", server: undefined as Server };
  beforeAll(async () => {
    writeGeoTiff(join(root, "photo/a.tif"), photo);
    writeGeoTiff(join(root, "years/2019/old.tif"), older);
    writeGeoTiff(join(root, "years", ODD_FILE), photo);
    writeGeoTiff(
      join(root, "years/2021/east.tif"),
      painted(50, 50, () => [9, 9, 9]),
      { west: WEST + WIDTH },
    );
    const heights = { type: "float32", noData: [NO_HEIGHT], crs: UTM, transform: [WEST, 1, 0, NORTH, 0, -1] };
    await writeImage(computed(WIDTH, HEIGHT, heightAt, heights), join(root, "dem.tif"));
    const bands = { bands: 5, type: "uint16", noData: [0], crs: "EPSG:4326", transform: [10, 0.001, 0, 50, 0, -0.001] };
    await writeImage(computed(WIDTH, HEIGHT, sampleAt, bands), join(root, "bands.tif"));
    const ramp =
      '<Style name="relief" type="ramp"><Stop value="80" color="#00f" label="Low"/><Stop value="200" color="#f00"/></Style>';
    const catalogs = {
      photo: ["photo", "<AllowItemDownload/>"],
      years: ["years", "<DateFromPath>{yyyy}/**</DateFromPath><AllowItemDownload/>"],
      dem: ["dem.tif", `${ramp}<Style name="shade" type="hillshade" azimuth="90"/>`],
      "5 bands": "bands.tif",
      keyed: ["photo", `<Access><Key>${KEY}</Key></Access><AllowItemDownload/>`],
      marked: ["photo", "<Watermark>years/2021/east.tif</Watermark>"],
      closed: ["years", "<RawValues>false</RawValues><BrowseIndexOnly>true</BrowseIndexOnly>"],
    };
    made.server = await start(addGroups(writeConfig(root, catalogs, { base }), { both: ["years", "dem"] }));
    made.url = made.server.url;
  });
  return made;
}
