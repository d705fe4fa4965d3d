import { Allocation } from "../../raster/heap.js";
import { sampleKernels } from "../../raster/sample-kernels.js";
import type { PaintStyle, RampStop } from "./painter.js";
import { channelsOf, type Painter, rowOf } from "./painter.js";

/** The lowest first. */
export function stopsOf<Stop extends RampStop>({ stops }: { readonly stops: readonly Stop[] }): Stop[] {
  return stops.toSorted((a, b) => a.value - b.value);
}

/** Blends between the stops. Beyond the ends, their colours go on. */
export function ramp(style: PaintStyle): Painter {
  const stops = stopsOf(style);
  const spans = stops.slice(1).flatMap((upper, i) => {
    const lower = stops[i];
    const [from, to] = [lower, upper].map(({ colour }) => channelsOf(colour));
    // No value compares as past NaN.
    const reach = [i === 0 ? Number.NaN : lower.value, upper === stops.at(-1) ? Number.NaN : upper.value];
    return [...reach, lower.value, 1 / (upper.value - lower.value), ...from, ...to.map((own, c) => own - from[c])];
  });
  return spanPainter(spans);
}

/** Each stop colours its own value, or its range. All other values are transparent. */
export function classes(style: PaintStyle): Painter {
  const plain = (least: number, end: number, colour = "#00000000"): number[] => [
    ...[least, end, 0, 0],
    ...channelsOf(colour),
    ...[0, 0, 0, 0],
  ];
  let gapFrom = Number.NaN;
  const spans = stopsOf(style).flatMap(({ value, to, colour }) => {
    const gap = plain(gapFrom, value);
    // The next float32, or the one after.
    gapFrom = to ?? value + Math.max(1e-30, Math.abs(value) * 2 ** -23);
    return [...gap, ...plain(value, gapFrom, colour)];
  });
  return spanPainter([...spans, ...plain(gapFrom, Number.NaN)]);
}

function spanPainter(spans: readonly number[]): Painter {
  const table = Float32Array.from(spans);
  return {
    margin: 0,
    paint(values, picture) {
      using onHeap = Allocation.copyOf(table);
      for (let y = 0; y < picture.height; y++) sampleKernels().rampRow(...rowOf(values, picture, y), onHeap.address);
    },
  };
}
