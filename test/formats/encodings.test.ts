import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import sharp from "sharp";
import { expect } from "vitest";
import { gdalSamples } from "../support/gdal.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import { painted, speckle, waves } from "../support/pictures.js";
import { run } from "../support/programs.js";
import { drawn, readFile } from "../support/read.js";
import { scratchFolders } from "../support/scratch.js";
import { checksum, openInMemory, translate } from "./samples.js";

const folder = scratchFolders()();
const withGdal = testNeeding("gdal_translate", "tiffcp");
const picture = painted(301, 203, (x, y) => (y % 50 < 9 ? speckle(x, y) : waves(x, y)));
const source = writeGeoTiff(join(folder, "source.tif"), picture);
const truth = checksum(picture.data.filter((_, i) => i % 4 < 3));
const TILES = "TILED=YES BLOCKXSIZE=64 BLOCKYSIZE=48";
let made = 0;
const make = (options, extension = "tif", from = source) => translate(from, folder, `${made++}.${extension}`, options);

for (const [extension, options] of [
  ["tif", "BIGTIFF=YES ENDIANNESS=BIG"],
  ["tif", `${TILES} INTERLEAVE=BAND COMPRESS=LZW`],
  ["tif", "COMPRESS=LZW PREDICTOR=2"],
  ["tif", `${TILES} COMPRESS=DEFLATE PREDICTOR=2 BIGTIFF=YES`],
  ["tif", "COMPRESS=PACKBITS"],
  ["tif", "COMPRESS=ZSTD"],
  ["tif", `${TILES} COMPRESS=WEBP WEBP_LOSSLESS=YES`],
  ["tif", "COMPRESS=LERC"],
  ["tif", `${TILES} COMPRESS=LERC_ZSTD`],
  ["tif", "COMPRESS=LERC_DEFLATE INTERLEAVE=BAND"],
  ["png", ""],
  ["bil", "-of EHdr"],
  ["bsq", "-of ENVI INTERLEAVE=BSQ"],
  ["dat", "-of ENVI INTERLEAVE=BIP"],
  ["img", "-of HFA COMPRESSED=YES"],
]) {
  withGdal(`one picture gives one checksum and one place: ${extension} ${options}`, async () => {
    const { data, reader } = await readFile(await make(options, extension));
    expect(checksum(data)).toBe(truth);
    expect(reader.info.transform?.map((term) => term + 0)).toEqual([500_000, 1, 0, 4_000_000, 0, -1]);
    expect(reader.info.crs).toBe("EPSG:32610");
  });
}

for (const [extension, options] of [
  ["tif", "-scale 0 255 0 7 NBITS=3 COMPRESS=LZW"],
  ["tif", `-ot UInt16 -scale 0 255 0 4095 NBITS=12 ${TILES}`],
  ["tif", "-ot UInt32 -scale 0 255 0 16000000 NBITS=24"],
  ["tif", "-ot UInt32 -scale 0 255 0 2000000000 NBITS=31 ENDIANNESS=BIG"],
  ["tif", "-ot Int16 -scale 0 255 -30000 30000 COMPRESS=DEFLATE PREDICTOR=2 ENDIANNESS=BIG"],
  ["tif", "-ot Float32 -scale 0 255 -3 900 NBITS=16"],
  ["tif", "-ot Float64 -scale 0 255 -3 900 COMPRESS=ZSTD PREDICTOR=3"],
  ["tif", "-ot Float32 -scale 0 255 -3 900 COMPRESS=LERC MAX_Z_ERROR=0.1"],
  ["tif", "-ot Int16 COMPRESS=LERC ENDIANNESS=BIG"],
  ["tif", "-b 1 -b 2 -b 3 -b mask -colorinterp_4 alpha COMPRESS=LERC"],
  ["tif", "-b 1 -scale 0 255 0 1 NBITS=1 COMPRESS=CCITTRLE"],
  ["tif", "-b 1 -scale 0 255 0 1 NBITS=1 COMPRESS=CCITTFAX3"],
  ["tif", `-b 1 -scale 0 255 0 1 NBITS=1 COMPRESS=CCITTFAX4 ${TILES}`],
  ["tif", "-srcwin -200 -100 501 303 -a_nodata 7 SPARSE_OK=YES TILED=YES BLOCKXSIZE=32 BLOCKYSIZE=32"],
  ["png", "-ot UInt16 -scale 0 255 0 65000"],
  ["png", "-b 1 -scale 0 255 0 3 NBITS=2"],
  ["bil", "-of EHdr -ot Int16 -scale 0 255 -999 999"],
  ["bil", "-of ENVI -ot Float32 INTERLEAVE=BIL"],
  ["img", "-of HFA -ot Float32"],
]) {
  withGdal(`samples equal GDAL's: ${extension} ${options}`, async () => {
    const file = await make(options, extension);
    expect(checksum((await readFile(file)).data)).toBe(checksum(await gdalSamples(folder, file)));
  });
}

for (const [extension, options] of [
  ["tif", `COMPRESS=JPEG PHOTOMETRIC=YCBCR ${TILES}`],
  ["tif", "COMPRESS=JPEG"],
  ["tif", "COMPRESS=JPEG INTERLEAVE=BAND"],
  ["tif", `-b 1 -b 2 -b 3 -b 1 COMPRESS=JPEG ${TILES}`],
  ["tif", "-outsize 2600 2400 COMPRESS=JPEG BLOCKYSIZE=2400"],
  ["jpg", "-outsize 2600 2400"],
  ["jpg", "-b 2"],
]) {
  withGdal(`JPEG samples are near GDAL's: ${extension} ${options}`, async () => {
    const file = await make(options, extension);
    const [{ data }, theirs] = [await readFile(file), await gdalSamples(folder, file)];
    expect(data.length).toBe(theirs.length);
    let sum = 0;
    for (let i = 0; i < data.length; i++) sum += Math.abs(data[i] - theirs[i]);
    expect(sum / data.length).toBeLessThan(1.5);
  });
}

withGdal("64-bit integers keep every bit", async () => {
  const { data } = await readFile(await make("-ot Int64 -b 1 -scale 0 1 0 -4294967296 COMPRESS=LZW PREDICTOR=2"));
  expect(data.readBigInt64LE(8 * 5)).toBe(BigInt(picture.data[4 * 5]) * -(2n ** 32n));
});

withGdal("every CCITT run length is read, in two dimensions and with the bits reversed", async () => {
  const runs = painted(2700, 140, (x, y) =>
    Array(3).fill(x < (y % 70) * (y < 70 ? 1 : 38) !== x > 2699 - (y % 70) * (y < 70 ? 1 : 0) ? 255 : 0),
  );
  const plain = await make("-b 1 -scale 0 255 0 1 NBITS=1", "tif", writeGeoTiff(join(folder, "runs.tif"), runs));
  const inverse = await make("-scale 0 1 1 0 NBITS=1", "tif", plain);
  for (const from of [plain, inverse]) {
    for (const options of ["-c g3:1d", "-c g3:2d:fill", "-c g4 -f lsb2msb"]) {
      await run("tiffcp", options.split(" "), from, join(folder, "fax.tif"));
      expect(checksum((await readFile(join(folder, "fax.tif"))).data), options).toBe(
        checksum((await readFile(from)).data),
      );
    }
  }
});

withGdal("an interlaced PNG gives its own samples", async () => {
  const image = sharp(picture.data, { raw: { width: 301, height: 203, channels: 4 } }).removeAlpha();
  for (const options of [{ adaptiveFiltering: true }, { palette: true, colours: 4 }]) {
    writeFileSync(
      join(folder, "laced.png"),
      await image
        .clone()
        .png({ ...options, progressive: true })
        .toBuffer(),
    );
    expect(checksum((await readFile(join(folder, "laced.png"))).data)).toBe(
      checksum(await gdalSamples(folder, join(folder, "laced.png"))),
    );
  }
});

for (const compression of ["NONE", "DEFLATE PREDICTOR=2", "LZW", "PACKBITS", "ZSTD"]) {
  withGdal(`one huge strip is decoded a band at a time, in any order: ${compression}`, async () => {
    const file = await make(`-outsize 2408 2436 BLOCKYSIZE=2436 COMPRESS=${compression}`);
    const reads: number[] = [];
    const reader = await openInMemory({ "a.tif": readFileSync(file) }, reads);
    expect(reader.storage.blockSize).toEqual([2408, 2436]);
    const rows = [2435, 0, 1200, 1700];
    const read = await Promise.all(rows.map((y) => drawn(reader, { x: 800, y, width: 1, height: 1 })));
    const at = (y) => (Math.floor(y / 12) * 301 + 100) * 4;
    expect(read.map(({ data }) => [...data])).toEqual(rows.map((y) => [...picture.data.subarray(at(y), at(y) + 3)]));
    expect(Math.max(...reads)).toBeLessThanOrEqual(2 ** 21);
  });
}

withGdal("opening a file of many tiles reads little, and a window reads only its tiles", async () => {
  const file = await make("-b 1 -outsize 4096 4096 TILED=YES BLOCKXSIZE=16 BLOCKYSIZE=16 BIGTIFF=YES");
  const reads: number[] = [];
  const reader = await openInMemory({ "a.tif": readFileSync(file) }, reads);
  expect(reads.splice(0).reduce((a, b) => a + b)).toBeLessThan(40_000);
  await drawn(reader, { x: 2008, y: 2008, width: 16, height: 16 });
  expect(reads.filter((length) => length === 256)).toHaveLength(4);
  expect(reads.reduce((a, b) => a + b)).toBeLessThan(40_000);
});

for (const [extension, options, external] of [
  ["tif", "--config GDAL_TIFF_INTERNAL_MASK YES", []],
  ["tif", "", ["-ro"]],
  ["img", "-of HFA", []],
] as const) {
  withGdal(`overviews and masks equal GDAL's: ${extension} ${options} ${external}`, async () => {
    const masked = extension === "tif";
    const file = await make(`${masked ? "-mask 1 -scale 100 255 0 255" : ""} ${options}`, extension);
    await run("gdaladdo", "-q", external, file, 2, 4);
    for (const [level, size] of [
      [301, 203],
      [151, 102],
      [76, 51],
    ].entries()) {
      const { data, mask } = await readFile(file, level);
      const sized = ["-outsize", ...size];
      expect(checksum(data), `level ${level}`).toBe(
        checksum(await gdalSamples(folder, file, ...sized, "-mask", "none")),
      );
      if (masked)
        expect(checksum(mask)).toBe(
          checksum(
            (await gdalSamples(folder, file, ...sized, "-b", "mask", "-mask", "none")).map((byte) => byte && 255),
          ),
        );
    }
  });
}
