import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { painted } from "./pictures.js";

const [SHORT, LONG, DOUBLE, ASCII] = [3, 4, 12, 2];

/** A plain uncompressed GeoTIFF, so that most tests need no GDAL. With `alpha`, the picture's fourth band is kept. */
export function geoTiff(
  picture,
  {
    west = 500_000,
    north = 4_000_000,
    size = 1,
    epsg = 32610,
    alpha = false,
    noData = undefined,
    rowsPerStrip = 16,
  } = {},
) {
  const { width, height } = picture;
  const bands = alpha ? 4 : 3;
  const samples = Buffer.alloc(width * height * bands);
  for (let pixel = 0; pixel < width * height; pixel++)
    for (let band = 0; band < bands; band++) samples[pixel * bands + band] = picture.data[4 * pixel + band];
  const stripBytes = rowsPerStrip * width * bands;
  const starts = Array.from({ length: Math.ceil(height / rowsPerStrip) }, (_, i) => i * stripBytes);
  const isGeographic = epsg === 4326;
  const fields = [
    [256, LONG, [width]],
    [257, LONG, [height]],
    [258, SHORT, Array(bands).fill(8)],
    [259, SHORT, [1]],
    [262, SHORT, [2]],
    [273, LONG, starts.map((start) => 8 + start)],
    [277, SHORT, [bands]],
    [278, LONG, [rowsPerStrip]],
    [279, LONG, starts.map((start) => Math.min(stripBytes, samples.length - start))],
    alpha && [338, SHORT, [2]],
    [33550, DOUBLE, [size, size, 0]],
    [33922, DOUBLE, [0, 0, 0, west, north, 0]],
    [34735, SHORT, [1, 1, 0, 2, 1024, 0, 1, isGeographic ? 2 : 1, isGeographic ? 2048 : 3072, 0, 1, epsg]],
    noData !== undefined && [42113, ASCII, [...Buffer.from(`${noData}\0`)]],
  ].filter(Boolean) as [number, number, number[]][];

  const directoryAt = 8 + samples.length + (samples.length % 2);
  const directory = Buffer.alloc(2 + 12 * fields.length + 4);
  directory.writeUInt16LE(fields.length);
  const overflow: Buffer[] = [];
  let overflowAt = directoryAt + directory.length;
  for (const [i, [tag, type, values]] of fields.entries()) {
    const array = { [SHORT]: Uint16Array, [LONG]: Uint32Array, [DOUBLE]: Float64Array, [ASCII]: Uint8Array }[type];
    const bytes = Buffer.from(array.from(values).buffer);
    const entry = directory.subarray(2 + 12 * i);
    entry.writeUInt16LE(tag, 0);
    entry.writeUInt16LE(type, 2);
    entry.writeUInt32LE(values.length, 4);
    if (bytes.length <= 4) bytes.copy(entry, 8);
    else {
      entry.writeUInt32LE(overflowAt, 8);
      overflow.push(bytes);
      overflowAt += bytes.length;
    }
  }
  const head = Buffer.from("49492a0000000000", "hex");
  head.writeUInt32LE(directoryAt, 4);
  return Buffer.concat([head, samples, Buffer.alloc(samples.length % 2), directory, ...overflow]);
}

export function writeGeoTiff(path, picture, options = {}) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, geoTiff(picture, options));
  return path;
}

/** Cuts one picture into abutting files at the given column and row edges. Returns the box of the whole. */
export function writeQuilt(
  folder,
  columns,
  rows,
  colourAt,
  { west = 500_000, north = 4_000_000, size = 1, ...rest } = {},
) {
  for (let row = 0; row + 1 < rows.length; row++) {
    for (let column = 0; column + 1 < columns.length; column++) {
      const [left, top] = [columns[column], rows[row]];
      const piece = painted(columns[column + 1] - left, rows[row + 1] - top, (x, y) => colourAt(left + x, top + y));
      writeGeoTiff(`${folder}/row${row}/${column}.tif`, piece, {
        ...rest,
        size,
        west: west + left * size,
        north: north - top * size,
      });
    }
  }
  return [west, north - rows.at(-1) * size, west + columns.at(-1) * size, north];
}
