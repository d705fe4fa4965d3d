import { constants, type ZlibOptions } from "node:zlib";
import { TAG } from "../../formats/tiff/tags.js";
import { bytesPerSample, isFloat } from "../../raster/sample-types.js";
import type { Entry } from "./directory.js";
import type { GeoTiffImage } from "./image-entries.js";

const [DEFLATE, DIFFERENCING] = [8, 2];

type Rows = Pick<GeoTiffImage, "type" | "width" | "bands">;

const isDifferenced = ({ type }: Rows): boolean => !isFloat(type) && bytesPerSample(type) <= 4;

export function deflateEntries(image: Rows): Entry[] {
  const entries: Entry[] = [[TAG.compression, "short", [DEFLATE]]];
  return isDifferenced(image) ? [...entries, [TAG.predictor, "short", [DIFFERENCING]]] : entries;
}

/** Readies rows in place, and tells how zlib is to pack them. */
export function prepareRows(rows: Uint8Array, image: Rows): ZlibOptions {
  if (isDifferenced(image)) difference(rows, image);
  // As for PNG, runs alone pack differenced photographs as well as a search for matches does.
  return {
    strategy: isDifferenced(image) ? constants.Z_RLE : constants.Z_DEFAULT_STRATEGY,
    chunkSize: rows.length + 1024,
  };
}

/** Replaces each sample by its difference from the one to its left. */
function difference(rows: Uint8Array, { type, width, bands }: Rows): void {
  const size = bytesPerSample(type);
  const kind = size === 1 ? Uint8Array : size === 2 ? Uint16Array : Uint32Array;
  const samples = new kind(rows.buffer as ArrayBuffer, 0, rows.length / size);
  for (let start = 0; start < samples.length; start += width * bands)
    for (let at = start + width * bands - 1; at >= start + bands; at--) samples[at] -= samples[at - bands];
}
