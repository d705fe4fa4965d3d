import { displayOf } from "../pipeline/display.js";
import { kernels } from "../raster/kernels.js";
import { unpremultiply } from "../raster/picture-ops.js";
import { MASK, Raster } from "../raster/raster.js";
import type { DisplayOptions } from "../stages/display.js";
import type { Georeference } from "../stages/georeference.js";
import { type ImageInfo, pictureInfo } from "../stages/image-info.js";
import type { Level } from "../stages/levels.js";
import type { Stage } from "../stages/stage.js";
import { type Draw, DrawnStage } from "./adapters.js";
import { stageOf } from "./stage-image.js";
import type { Image, Pixels, Range } from "./types.js";

/** The server's own display of an image. Wide samples with no range are measured when they are first drawn. */
export function pictureOf(image: Image, given: DisplayOptions = {}): Draw {
  const stage = stageOf(image);
  const options = { ...given, range: given.range ?? image.dynamicRange };
  let display: Stage | undefined;
  return async (target, level, context) => {
    display ??= await displayOf(stage, options);
    await display.draw(target, level, context);
  };
}

/** Pictures are premultiplied, but users get straight RGBA. */
export function unpremultiplied(place: Georeference, levels: readonly Level[], draw: Draw, source?: Stage): Stage {
  const info: ImageInfo = { ...pictureInfo(place), colorModel: "rgb", premultiplied: false };
  return new DrawnStage(
    info,
    levels,
    async (target, level, context) => {
      await draw(target, level, context);
      unpremultiply(target);
    },
    source?.prefetch.bind(source),
  );
}

/** The way back from `unpremultiplied`, for pixels whose mask is their alpha. */
export function premultiplyInto(picture: Raster, { data, mask }: Pixels): void {
  using coverage = Raster.allocate(picture, MASK);
  const bytes = picture.bytes();
  coverage.bytes().set(mask);
  bytes.set(data as Uint8Array);
  // The kernel scales all four channels.
  for (let alpha = 3; alpha < bytes.length; alpha += 4) bytes[alpha] = 255;
  const { address, stride, width, height } = picture;
  kernels.applyCoverage(coverage.address, coverage.stride, 0, address, stride, width, height);
}

/** The image's background or no-data as a colour, where its samples are colours already. */
export function shownBackground(image: Image, bands?: readonly number[], range?: Range): number[] | undefined {
  const { type, colorModel, background, noData, palette } = image;
  const pixel = background ?? noData;
  if (pixel && palette && colorModel === "palette") return [0, 1, 2].map((i) => palette[4 * pixel[0] + i] ?? 0);
  if (!pixel || type !== "uint8") return undefined;
  const shown = bands ?? image.defaultBands ?? (pixel.length < 3 ? [0] : [0, 1, 2]);
  const samples = [0, 1, 2].map((channel) => pixel[shown[channel] ?? shown[0]] ?? pixel[0]);
  return samples.map((sample) => shadeOf(sample, image, range ?? image.dynamicRange));
}

/** The byte that shows a sample of at most eight bits. */
export function shadeOf(sample: number, { bitsPerSample, colorModel }: Image, range?: Range): number {
  const [low, high] = range ?? [0, 2 ** bitsPerSample - 1];
  const shade = Math.max(0, Math.min(255, Math.round((255 * (sample - low)) / (high - low))));
  return colorModel === "min-is-white" ? 255 - shade : shade;
}
