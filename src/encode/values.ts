import { SAMPLE_ARRAYS } from "../raster/sample-types.js";
import { joined } from "./encoder.js";
import { type GeoTiffImage, GeoTiffWriter } from "./geotiff-writer/geotiff-writer.js";

/** A GeoTIFF of samples that are all at hand. Invalid pixels become no-data where there is one, and are masked otherwise. */
export async function encodeValues(image: GeoTiffImage, samples: Uint8Array, mask: Uint8Array): Promise<Uint8Array> {
  const { type, bands, alphaBand } = image;
  const noData = image.noData && new Set(image.noData).size === 1 && !/int64/.test(type) ? image.noData : undefined;
  const writer = new GeoTiffWriter({ ...image, noData });
  const fill = Buffer.from(new SAMPLE_ARRAYS[type](new ArrayBuffer(samples.length / mask.length)).buffer);
  for (let band = 0; noData && band < bands; band++)
    if (band !== alphaBand) new SAMPLE_ARRAYS[type](fill.buffer)[band] = noData[0];
  for (let pixel = 0; pixel < mask.length; pixel++) if (!mask[pixel]) samples.set(fill, pixel * fill.length);
  if (!noData && alphaBand === undefined) writer.addMask(mask);
  const strips = await writer.add(samples);
  const { head, tail } = writer.finish();
  return joined([head, ...strips, tail]);
}
