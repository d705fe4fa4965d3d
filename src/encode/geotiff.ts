import { unpremultiply } from "../raster/picture-ops.js";
import type { Raster } from "../raster/raster.js";
import type { Georeference } from "../stages/georeference.js";
import type { Encoder, Encoding } from "./encoder.js";
import { GeoTiffWriter } from "./geotiff-writer/geotiff-writer.js";

/** RGB, with alpha if the output is transparent. */
export class GeoTiffEncoder implements Encoder {
  private readonly hasAlpha: boolean;
  private readonly writer: GeoTiffWriter;
  private readonly strips: Uint8Array[] = [];

  constructor({ width, height, output }: Encoding, place: Georeference) {
    this.hasAlpha = output.transparent;
    const bands = this.hasAlpha ? { bands: 4, alphaBand: 3 } : { bands: 3 };
    this.writer = new GeoTiffWriter({ width, height, type: "uint8", colorModel: "rgb", ...bands, ...place });
  }

  async add(strip: Raster): Promise<void> {
    if (this.hasAlpha) unpremultiply(strip);
    this.strips.push(...(await this.writer.add(this.hasAlpha ? strip.bytes() : dropAlpha(strip.bytes()))));
  }

  finish(): Uint8Array[] {
    const { head, tail } = this.writer.finish();
    return [head, ...this.strips, tail];
  }
}

/** In place. */
function dropAlpha(pixels: Uint8Array): Uint8Array {
  let to = 0;
  for (let from = 0; from < pixels.length; from += 4) {
    pixels[to++] = pixels[from];
    pixels[to++] = pixels[from + 1];
    pixels[to++] = pixels[from + 2];
  }
  return pixels.subarray(0, to);
}
