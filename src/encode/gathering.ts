import { messageOf, SkyquiltError } from "../base/errors.js";
import { unpremultiply } from "../raster/picture-ops.js";
import type { Raster } from "../raster/raster.js";
import { loadSharp, type SharpModule } from "../raster/sharp.js";
import type { Encoder, Encoding } from "./encoder.js";

const LONGEST_TIMEOUT_SECONDS = 3600;

type Image = ReturnType<SharpModule>;

/** For the formats that need the whole picture before they can begin: GIF for its palette, and WebP. */
export class GatheringEncoder implements Encoder {
  private readonly encoding: Encoding;
  private readonly chooseFormat: (image: Image) => Image;
  private readonly pixels: Buffer;
  private filled = 0;

  constructor(encoding: Encoding, chooseFormat: (image: Image) => Image) {
    this.encoding = encoding;
    this.chooseFormat = chooseFormat;
    this.pixels = Buffer.allocUnsafe(encoding.width * encoding.height * 4);
  }

  add(strip: Raster): void {
    if (this.encoding.output.transparent) unpremultiply(strip);
    this.filled += strip.bytes().copy(this.pixels, this.filled);
  }

  async finish(seconds = 0): Promise<Uint8Array[]> {
    const { width, height, output } = this.encoding;
    const image = (await loadSharp())(this.pixels, { raw: { width, height, channels: 4 }, limitInputPixels: false });
    try {
      image.timeout({ seconds: Math.min(LONGEST_TIMEOUT_SECONDS, Math.ceil(seconds)) });
      // A copy, because from Node 21 on an addon's buffer cannot be handed to another thread.
      return [new Uint8Array(await this.chooseFormat(output.transparent ? image : image.removeAlpha()).toBuffer())];
    } catch (error) {
      throw new SkyquiltError("unsupported", `The picture cannot be written as ${output.format}: ${messageOf(error)}`);
    }
  }
}
