import childProcess from "node:child_process";
import { once } from "node:events";
import { renameSync } from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { join } from "node:path";
import { expect, vi } from "vitest";
import { configureGdal, gdalOptions } from "../../src/formats/gdal/processes.js";
import { openPath } from "../../src/formats/open.js";
import { gdalSamples } from "../support/gdal.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import { painted, waves } from "../support/pictures.js";
import { drawn, readFile } from "../support/read.js";
import { scratchFolders } from "../support/scratch.js";
import { translate } from "./samples.js";

const folder = scratchFolders()();
const source = writeGeoTiff(join(folder, "a.tif"), painted(1100, 8, waves));
const fork = vi.spyOn(childProcess, "fork");
syncBuiltinESMExports();

testNeeding("gdal_translate")("when GDAL's process dies, only the read that it was doing fails", async () => {
  const file = await translate(source, folder, "a.img");
  const { reader } = await openPath(file);
  const tile = (column) => drawn(reader, { x: 512 * column, y: 0, width: 8, height: 8 });
  const child = () => fork.mock.results.at(-1).value;

  const exited = once(child(), "exit");
  child().ref();
  child().kill("SIGKILL");
  await exited;
  await tile(0);

  vi.spyOn(child(), "send").mockImplementation(() => child().kill("SIGKILL"));
  const [interrupted, queued] = await Promise.allSettled([tile(1), tile(2)]);
  expect(interrupted).toMatchObject({ reason: { code: "io", message: "GDAL crashed or hung while reading it" } });
  expect(queued.status).toBe("fulfilled");
  expect((await drawn(reader)).data.equals(await gdalSamples(folder, file))).toBe(true);
  expect(fork).toHaveBeenCalledTimes(3);
});

testNeeding("gdal_translate")("signed bytes are signed, also where GDAL has no type for them", async () => {
  const file = await translate(source, folder, "signed.img", "-b 1 PIXELTYPE=SIGNEDBYTE");
  expect((await readFile(file)).reader.info.type).toBe("int8");
});

testNeeding("gdal_translate")("a file that a new process cannot open is out of reach, and not damaged", async () => {
  const file = await translate(source, folder, "away.img");
  const { reader } = await openPath(file);
  configureGdal(gdalOptions());
  renameSync(file, `${file}.moved`);
  await expect(drawn(reader)).rejects.toMatchObject({ code: "io" });
});
