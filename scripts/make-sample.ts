// Cuts NASA's Blue Marble and city lights, from Debian's xplanet-images, into the GeoTIFFs of sample/. Needs GDAL.
import { execFileSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join } from "node:path";

const source = process.argv[2] ?? "/usr/share/xplanet/images";
const [WIDTH, HEIGHT] = [1024, 512];
const COG = "-q -of COG -co COMPRESS=JPEG -co QUALITY=90 -co BLOCKSIZE=256 -co OVERVIEW_RESAMPLING=AVERAGE";

for (const name of ["earth", "night"]) {
  mkdirSync(join("sample", name), { recursive: true });
  for (const [quarter, column, row] of [
    ["north-west", 0, 0],
    ["north-east", 1, 0],
    ["south-west", 0, 1],
    ["south-east", 1, 1],
  ] as const) {
    const [west, north] = [-180 + 180 * column, 90 - 90 * row];
    const words = [
      ...COG.split(" "),
      ...["-srcwin", column * WIDTH, row * HEIGHT, WIDTH, HEIGHT],
      ...["-a_srs", "EPSG:4326", "-a_ullr", west, north, west + 180, north - 90],
      ...[join(source, `${name}.jpg`), join("sample", name, `${quarter}.tif`)],
    ];
    execFileSync("gdal_translate", words.map(String), { stdio: "inherit" });
  }
}
