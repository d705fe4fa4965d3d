import { Allocation } from "../../raster/heap.js";
import { sampleKernels } from "../../raster/sample-kernels.js";
import type { PaintStyle, RampStop } from "./painter.js";
import { type Painter, rowOf } from "./painter.js";

/** The lowest first. */
export function stopsOf<Stop extends RampStop>({ stops }: { readonly stops: readonly Stop[] }): Stop[] {
  return stops.toSorted((a, b) => a.value - b.value);
}

/** Blends between the stops. Beyond the ends, their colours go on. */
export function ramp(style: PaintStyle): Painter {
  const stops = stopsOf(style);
  const spans = stops.slice(1).flatMap((upper, i) => {
    const lower = stops[i];
    const [from, to] = [lower, upper].map(({ colour }) => [...Buffer.from(colour.slice(1), "hex")]);
    // No value compares as past NaN.
    const reach = [i === 0 ? Number.NaN : lower.value, upper === stops.at(-1) ? Number.NaN : upper.value];
    return [...reach, lower.value, 1 / (upper.value - lower.value), ...from, ...to.map((own, c) => own - from[c])];
  });
  const table = Float32Array.from(spans);
  return {
    margin: 0,
    paint(values, picture) {
      using onHeap = Allocation.copyOf(table);
      for (let y = 0; y < picture.height; y++) sampleKernels().rampRow(...rowOf(values, picture, y), onHeap.address);
    },
  };
}
