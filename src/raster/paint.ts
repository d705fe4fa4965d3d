import { Allocation } from "./heap.js";
import { kernels } from "./kernels.js";
import { MASK, Raster } from "./raster.js";
import { bytesPerSample, SAMPLE_TYPES } from "./sample-types.js";
import { computeMask, type ValidityRule } from "./validity.js";

/** How samples become a picture. */
export interface Paint {
  /** One for grey or a palette, or three for red, green and blue. */
  readonly bands: readonly number[];
  /** The samples that show as 0 and as 255. */
  readonly range: readonly [black: number, white: number];
  /** Straight RGBA for each index. */
  readonly palette?: Uint8Array;
  readonly validity: ValidityRule;
  readonly premultiplied: boolean;
}

/** `source` and `picture` are the same size. */
export function paint(source: Raster, how: Paint, picture: Raster): void {
  paintColours(source, how, picture);
  if (!source.mask && !how.validity.alpha && how.validity.noData.length === 0) return;
  using mask = Raster.allocate(source, MASK);
  computeMask(source, how.validity, mask);
  kernels.applyCoverage(
    mask.address,
    mask.stride,
    Number(how.premultiplied),
    picture.address,
    picture.stride,
    picture.width,
    picture.height,
  );
}

function paintColours(source: Raster, { bands, range, palette }: Paint, picture: Raster): void {
  const { address, stride, pixelBytes, format } = source;
  const { address: to, stride: toStride, width, height } = picture;
  const [black, white] = range;
  const type = SAMPLE_TYPES.indexOf(format.type);
  const bandAt = (band: number): number => address + band * bytesPerSample(format.type);
  if (palette) {
    using table = Allocation.copyOf(palette);
    kernels.lookUpColours(
      bandAt(bands[0]),
      stride,
      pixelBytes,
      type,
      table.address,
      palette.length / 4,
      to,
      toStride,
      width,
      height,
    );
  } else if (format.type === "uint8" && black === 0 && white === 255) {
    const [red, green = red, blue = red] = bands;
    kernels.rgbToPicture(address, stride, pixelBytes, red, green, blue, to, toStride, width, height);
  } else {
    for (const [channel, band] of bands.entries()) {
      kernels.stretchBand(
        bandAt(band),
        stride,
        pixelBytes,
        type,
        black,
        255 / (white - black),
        to,
        toStride,
        channel,
        width,
        height,
      );
    }
    if (bands.length === 1) kernels.greyToPicture(to, toStride, width, height);
  }
}
