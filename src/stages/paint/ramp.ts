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
  const table = Float64Array.from(
    stops.flatMap(({ value, colour }) => [value, ...Buffer.from(colour.slice(1), "hex")]),
  );
  return {
    margin: 0,
    paint(values, picture) {
      using onHeap = Allocation.copyOf(table);
      for (let y = 0; y < picture.height; y++)
        sampleKernels().rampRow(...rowOf(values, picture, y), onHeap.address, stops.length);
    },
  };
}
