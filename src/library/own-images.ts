import { badArgument } from "../base/errors.js";
import { area } from "../geo/rect.js";
import type { Raster } from "../raster/raster.js";
import { bytesPerSample, SAMPLE_ARRAYS } from "../raster/sample-types.js";
import type { ImageInfo } from "../stages/image-info.js";
import { fullLevel } from "../stages/levels.js";
import type { ReadContext } from "../stages/read-context.js";
import { type Draw, DrawnStage } from "./adapters.js";
import { checkLayout } from "./checks.js";
import { derived, StageImage, stageOf } from "./stage-image.js";
import type { Image, Layout, PixelSource } from "./types.js";
import { levelAt } from "./view.js";

/** An image from your own reader, which is asked for scenes at `mag` 1 only. `override` gives it other properties. */
export function createImage(reader: Layout & PixelSource): Image {
  const layout = checkLayout(reader);
  const stage = new DrawnStage(plainInfo(layout), [fullLevel(layout.width, layout.height)], drawing(reader, [1]));
  return new StageImage({ stage, label: "own reader", inputs: [] });
}

/**
 * An image from your own filter, which reads what it needs from `source`. It is asked for scenes at the source's
 * `magnifications`. If it changes the bands or the type, only the georeferencing and the metadata are kept.
 */
export function createFilter(source: Image, filter: Partial<Pick<Layout, "bands" | "type">> & PixelSource): Image {
  const inner = stageOf(source);
  const { bands = source.bands, type = source.type } = filter;
  const layout = checkLayout({ ...source, bands, type });
  const { transform, crs, magnifications } = source;
  const isAlike = bands === source.bands && type === source.type;
  const info = isAlike ? { ...inner.info, masked: true } : { ...plainInfo(layout), transform, crs };
  const levels = magnifications.map((mag) => levelAt(inner, mag));
  const stage = new DrawnStage(info, levels, drawing(filter, magnifications));
  return derived(source, {
    stage,
    label: "own filter",
    ...(!isAlike && { background: undefined, dynamicRange: undefined }),
  });
}

function plainInfo({ bands, type }: Layout): ImageInfo {
  const colorModel = bands === 1 ? "gray" : bands === 3 ? "rgb" : "bands";
  return { type, bands, masked: true, bitsPerSample: 8 * bytesPerSample(type), colorModel };
}

function drawing(source: PixelSource, magnifications: readonly number[]): Draw {
  if (typeof source.read !== "function") throw badArgument("read", source.read, "a function");
  return async (target, level, { signal }: ReadContext) => {
    const { x, y, width, height, format } = target;
    const drawn = await source.read({ x, y, width, height, mag: magnifications[level] }, { signal });
    const { data, mask } = ArrayBuffer.isView(drawn) ? { data: drawn, mask: undefined } : (drawn ?? {});
    copyIn("data", data, target, area(target) * format.bands);
    if (mask) copyIn("mask", mask, target.mask as Raster, area(target));
    else target.mask?.fill(255);
  };
}

function copyIn(name: string, given: unknown, target: Raster, length: number): void {
  const kind = SAMPLE_ARRAYS[target.format.type];
  if (!(given instanceof kind && given.length === length)) {
    const found = ArrayBuffer.isView(given) ? `${given.constructor.name} of ${Reflect.get(given, "length")}` : given;
    throw badArgument(`The ${name} from read`, found, `${kind.name} of ${length}`);
  }
  const [from, to] = [new Uint8Array(given.buffer, given.byteOffset, given.byteLength), target.bytes()];
  const row = target.width * target.pixelBytes;
  for (let y = 0; y < target.height; y++) to.set(from.subarray(y * row, (y + 1) * row), y * target.stride);
}
