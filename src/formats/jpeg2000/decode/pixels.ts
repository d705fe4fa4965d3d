import { Allocation } from "../../../raster/heap.js";
import { kernels } from "../../../raster/kernels.js";
import type { Raster } from "../../../raster/raster.js";
import { bytesPerSample } from "../../../raster/sample-types.js";
import { type Area, type Component, heightOf, isEmpty, widthOf } from "../codestream/canvas.js";
import type { Codestream } from "../codestream/codestream.js";
import { damaged } from "../codestream/markers.js";
import { Tile } from "../codestream/tile.js";
import { decoder } from "./kernels.js";
import { addressOf, Plane } from "./plane.js";
import { decodeWindow } from "./window.js";

/** How components become bands. */
export interface Channels {
  /** The band of each component. */
  readonly bands: readonly number[];
  /** Whether the first three are luma and chroma, without the codestream saying so. */
  readonly isYcc: boolean;
  /** An alpha component with fewer bits than the colours, which is stretched to their range. */
  readonly widened?: number;
}

const largest = (bits: number): number => 2 ** bits - 1;

/** Decodes `window`, which lies within one tile and `level` halvings down, into `target`, which has its size. */
export async function decodePixels(
  codestream: Codestream,
  tileNumber: number,
  level: number,
  window: Area,
  channels: Channels,
  target: Raster,
  check: () => void,
): Promise<void> {
  const tile = await Tile.open(codestream, tileNumber);
  const { components } = codestream.canvas;
  const { styles, hasColourTransform } = tile.header.coding;
  const [width, height] = [widthOf(window), heightOf(window)];
  const deepest = Math.max(...components.map(({ bits }) => bits));
  const decode = (index: number): Promise<Plane> =>
    decodeComponent(tile, index, components[index], level, window, check);
  const store = (plane: Plane, index: number, isFloat: boolean): void => {
    const sampleBytes = bytesPerSample(target.format.type);
    decoder().storeSamples(
      addressOf(plane, window.x0, window.y0),
      plane.stride,
      Number(isFloat),
      components[index].bits,
      Number(components[index].isSigned),
      index === channels.widened ? Math.floor(largest(deepest) / largest(components[index].bits)) : 1,
      target.address + channels.bands[index] * sampleBytes,
      target.stride,
      target.pixelBytes,
      sampleBytes,
      width,
      height,
    );
  };

  const isMixed = hasColourTransform || channels.isYcc;
  if (isMixed) {
    const { isReversible } = styles[0];
    if (styles[1].isReversible !== isReversible || styles[2].isReversible !== isReversible)
      throw damaged("its colours are coded with different wavelets");
    using first = await decode(0);
    using second = alignedWith(first, await decode(1), window);
    using third = alignedWith(first, await decode(2), window);
    const planes = [first, second, third];
    const starts = planes.map((plane) => addressOf(plane, window.x0, window.y0));
    const isFloat = !isReversible || !hasColourTransform;
    if (isFloat && isReversible) for (const start of starts) decoder().toFloats(start, first.stride, width, height);
    decoder()[isFloat ? "undoYcc" : "undoColourTransform"](...starts, first.stride, width, height);
    for (const [index, plane] of planes.entries()) store(plane, index, isFloat);
  }
  for (let index = isMixed ? 3 : 0; index < components.length; index++) {
    using plane = await decode(index);
    store(plane, index, !styles[index].isReversible);
  }
}

/** A component with a sample for each pixel of `window`: subsampled ones are repeated. */
async function decodeComponent(
  tile: Tile,
  index: number,
  component: Component,
  level: number,
  window: Area,
  check: () => void,
): Promise<Plane> {
  const resolutions = tile.resolutions[index];
  // A tile may have fewer levels than the main header promised.
  const lacking = Math.max(0, level - (resolutions.length - 1));
  const resolution = resolutions[resolutions.length - 1 - level + lacking];
  if (component.stepX === 1 && component.stepY === 1 && lacking === 0)
    return decodeWindow(tile, resolution, component, window, check);

  const { area } = resolution;
  if (isEmpty(area)) return new Plane(window);
  const nearest = (start: number, count: number, step: number, least: number, end: number): number[] =>
    Array.from({ length: count }, (_, n) =>
      Math.max(least, Math.min(end - 1, Math.floor(((start + n) * 2 ** lacking) / step))),
    );
  const columns = nearest(window.x0, widthOf(window), component.stepX, area.x0, area.x1);
  const rows = nearest(window.y0, heightOf(window), component.stepY, area.y0, area.y1);
  const read = { x0: columns[0], y0: rows[0], x1: columns[columns.length - 1] + 1, y1: rows[rows.length - 1] + 1 };
  using source = await decodeWindow(tile, resolution, component, read, check);
  using across = Allocation.copyOf(Uint32Array.from(columns, (x) => 4 * (x - source.area.x0)));
  using down = Allocation.copyOf(Uint32Array.from(rows, (y) => source.stride * (y - source.area.y0)));
  const plane = new Plane(window);
  const { address, stride } = plane;
  decoder().pickSamples(source.address, across.address, down.address, address, stride, columns.length, rows.length);
  return plane;
}

/** Takes `plane` over, and returns its window with the stride of `model`. */
function alignedWith(model: Plane, plane: Plane, window: Area): Plane {
  if (plane.stride === model.stride) return plane;
  using source = plane;
  const copy = new Plane(model.area);
  const [from, to] = [addressOf(source, window.x0, window.y0), addressOf(copy, window.x0, window.y0)];
  kernels.copyRows(from, source.stride, to, copy.stride, 4 * widthOf(window), heightOf(window));
  return copy;
}
