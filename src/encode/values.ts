import { isFloat, SAMPLE_ARRAYS } from "../raster/sample-types.js";
import { rangeOf } from "../raster/values.js";
import { joined } from "./encoder.js";
import { GeoTiffWriter } from "./geotiff-writer/geotiff-writer.js";
import type { GeoTiffImage } from "./geotiff-writer/image-entries.js";

type Meaning = Pick<GeoTiffImage, "type" | "bands" | "alphaBand" | "noData">;

/** A GeoTIFF has one for all bands. One that no sample can have, such as ArcGIS's 256 for bytes, marks nothing. */
export function storedNoData({ noData, type }: Meaning): GeoTiffImage["noData"] {
  if (!noData || new Set(noData).size !== 1 || /int64/.test(type)) return undefined;
  const [[value], [low, high]] = [noData, rangeOf(type)];
  return isFloat(type) || (Number.isInteger(value) && value >= low && value <= high) ? noData : undefined;
}

/** Whether only a mask can tell which pixels are invalid. A TIFF's first band cannot be alpha. */
export function needsMask(image: Meaning): boolean {
  return !storedNoData(image) && !image.alphaBand;
}

/** Makes them no-data where there is one, and else 0. */
export function fillInvalid(image: Meaning, samples: Uint8Array, mask: Uint8Array): void {
  const { type, bands, alphaBand } = image;
  const noData = storedNoData(image);
  const fill = new Uint8Array(samples.length / mask.length);
  for (let band = 0; noData && band < bands; band++)
    if (band !== alphaBand) new SAMPLE_ARRAYS[type](fill.buffer)[band] = noData[0];
  const all = Buffer.from(samples.buffer, samples.byteOffset, samples.length);
  for (let from = mask.indexOf(0), to = from; from >= 0; from = mask.indexOf(0, to), to = from) {
    while (mask[to] === 0) to++;
    all.fill(fill, from * fill.length, to * fill.length);
  }
}

/** A GeoTIFF of samples that are all at hand, and filled. */
export async function encodeValues(image: GeoTiffImage, samples: Uint8Array, mask: Uint8Array): Promise<Uint8Array> {
  const writer = new GeoTiffWriter({ ...image, noData: storedNoData(image) });
  if (needsMask(image)) writer.addMask(mask);
  const strips = await writer.add(samples);
  const { head, tail } = writer.finish();
  return joined([head, ...strips, tail]);
}
