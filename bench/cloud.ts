// Round trips, requests and bytes of a cold map of 36 remote files, in several formats.
// Usage: npm run bench -- cloud. It needs GDAL, and takes two minutes.
import { execFile } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { packageFile } from "../src/base/package-files.js";
import { asS3, startBucket } from "../test/support/bucket.js";
import { fetchView } from "./support/load.js";
import { run, scratchFolder } from "./support/processes.js";
import { BIN, startProduct, USUAL_CACHES, writeConfig } from "./support/product.js";
import { boxOfPatches, QUILT_CRS } from "./support/quilt.js";
import { printTable } from "./support/timing.js";
import { mapIn } from "./support/views.js";

const FORMATS: readonly (readonly [name: string, ending: string, options: string])[] = [
  ["COG, JPEG", "tif", "-of COG -co COMPRESS=JPEG -co BLOCKSIZE=256"],
  ["COG, Deflate", "tif", "-of COG -co COMPRESS=DEFLATE -co BLOCKSIZE=256"],
  ["GeoTIFF in strips", "tif", "-of GTiff"],
  ["JPEG 2000", "jp2", "-of JP2OpenJPEG"],
  ["JPEG 2000 with PLT markers", "jp2", "-of JP2OpenJPEG -co PLT=YES"],
  ["JPEG 2000 in 16 tiles, no TLM or PLT markers", "jp2", "-of JP2OpenJPEG -co BLOCKXSIZE=128 -co BLOCKYSIZE=128"],
  ["JPEG with sidecars", "jpg", "-of JPEG -co WORLDFILE=YES --config GDAL_PAM_ENABLED YES"],
];

const table: (string | number)[][] = [];
for (const [name, ending, options] of FORMATS) {
  const folder = scratchFolder();
  for (let i = 0; i < 36; i++) {
    const { minX, minY, maxX, maxY } = boxOfPatches(2 * (i % 6), 2 * Math.floor(i / 6), 2);
    const place = ["-a_srs", QUILT_CRS, "-a_ullr", minX, maxY, maxX, minY, "-outsize", 512, 512];
    const files = [packageFile("sample/earth/north-east.tif"), join(folder, `${i}.${ending}`)];
    run("gdal_translate", "-q", ...options.split(" "), ...place, ...files);
  }
  const files = readdirSync(folder).map((file) => [file, readFileSync(join(folder, file))]);
  const store = await startBucket(Object.fromEntries(files));
  Object.assign(process.env, asS3(store), { AWS_EC2_METADATA_DISABLED: "true" });
  const config = writeConfig(scratchFolder(), "s3://imagery", USUAL_CACHES);
  await promisify(execFile)(process.execPath, [BIN, "index", config]);
  const server = await startProduct(config);
  const view = mapIn(boxOfPatches(0, 0, 12), QUILT_CRS, 2.2, 0.5, 0.5, 1280, 1280);
  const { rounds, requests } = await store.roundTrips(() => fetchView(server, view));
  const lengths = requests.map(({ headers }) => String(headers.range).split(/[=-]/).map(Number));
  table.push([name, rounds, requests.length, lengths.reduce((sum, [, from, to]) => sum + to + 1 - from, 0) / 2 ** 20]);
  await server.processes.stop();
  store.close();
}
printTable(["36 files of 512 × 512", "Round trips", "Requests", "MiB"], table);
