// Painters that spread a range of values over a table: a colour map, or the shades of red, green and blue.
import { LRUCache } from "lru-cache";
import { allOf } from "../../base/disposables.js";
import { Allocation } from "../../raster/heap.js";
import { Raster } from "../../raster/raster.js";
import { sampleKernels } from "../../raster/sample-kernels.js";
import { convertBand } from "../../raster/values.js";
import type { Range } from "../display.js";
import { VALUES } from "../image-info.js";
import { colourMap } from "./colour-maps.js";
import { type Painter, type PaintStyle, rangeOf, rowOf } from "./painter.js";

/** Enough that a gamma leaves no steps in the shadows. */
const LAST = 4095;

const tables = new LRUCache<string, Uint8Array>({ max: 64 });

export function colourMapped(style: PaintStyle): Painter {
  const { colormap = "gray", gamma } = style;
  const [low, high] = rangeOf(style, 0) as Range;
  return {
    margin: 0,
    paint(values, picture) {
      using table = tableOf(colormap, gamma, 255);
      const { colourMapRow } = sampleKernels();
      for (let y = 0; y < picture.height; y++)
        colourMapRow(...rowOf(values, picture, y), table.address, LAST, low, LAST / (high - low));
    },
  };
}

/** For values of three bands. */
export function threeColours(style: PaintStyle): Painter {
  const ranges = [0, 1, 2].map((channel) => rangeOf(style, channel) as Range);
  return {
    margin: 0,
    paint(values, picture) {
      const bands = ranges.map(() => Raster.allocate(values, VALUES));
      using _bands = allOf(bands);
      for (const [band, plane] of bands.entries()) {
        convertBand(values, band, plane, 0);
        plane.mask?.copyFrom(values.mask as Raster);
      }
      paintChannels(bands, ranges, style.gamma, picture);
    },
  };
}

/** From three masked float32 rasters that have no gap between their rows. */
export function paintChannels(
  bands: readonly Raster[],
  ranges: readonly Range[],
  gamma: number | undefined,
  picture: Raster,
): void {
  using table = gamma && gamma !== 1 ? tableOf("gray", gamma) : undefined;
  const last = table ? LAST : 255;
  const { channelRow } = sampleKernels();
  for (let y = 0; y < picture.height; y++) {
    for (let channel = 0; channel < 3; channel++) {
      const [[at, mask, to, width], [low, high]] = [rowOf(bands[channel], picture, y), ranges[channel]];
      channelRow(at, mask, to, width, table?.address ?? 0, last, low, last / (high - low), channel);
    }
  }
}

/** With no `alpha`, it has just the red of each colour. */
function tableOf(name: string, gamma = 1, alpha?: number): Allocation {
  const key = `${name} ${gamma} ${alpha}`;
  let table = tables.get(key);
  if (!table) {
    const colourAt = colourMap(name, gamma);
    table = new Uint8Array(4 * (LAST + 1));
    for (let place = 0; place <= LAST; place++) {
      const colour = colourAt(place / LAST);
      table.set(alpha ? [...colour, alpha] : [colour[0]], 4 * place);
    }
    tables.set(key, table);
  }
  return Allocation.copyOf(table);
}
