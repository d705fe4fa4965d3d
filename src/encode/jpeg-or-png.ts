import { pictureOps } from "../raster/picture-ops.js";
import type { Raster } from "../raster/raster.js";
import type { Encoder } from "./encoder.js";

/** JPEG if the picture is opaque, and otherwise PNG. Until that is known, strips go to both. */
export class JpegOrPngEncoder implements Encoder {
  private readonly jpeg: Encoder;
  private readonly png: Encoder;
  private rowsLeft: number;
  private isOpaque = true;

  constructor(height: number, jpeg: Encoder, png: Encoder) {
    this.rowsLeft = height;
    this.jpeg = jpeg;
    this.png = png;
  }

  async add(strip: Raster): Promise<void> {
    this.rowsLeft -= strip.height;
    this.isOpaque &&= pictureOps.coverage(strip) === "full";
    if (this.isOpaque) await this.jpeg.add(strip);
    if (!this.isOpaque || this.rowsLeft > 0) await this.png.add(strip);
  }

  finish(): ReturnType<Encoder["finish"]> {
    return (this.isOpaque ? this.jpeg : this.png).finish();
  }
}
