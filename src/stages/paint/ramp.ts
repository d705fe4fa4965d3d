import type { PaintStyle, RampStop } from "./painter.js";
import { type Painter, pointPainter } from "./painter.js";

/** The lowest first. */
export function stopsOf<Stop extends RampStop>({ stops }: { readonly stops: readonly Stop[] }): Stop[] {
  return stops.toSorted((a, b) => a.value - b.value);
}

/** Blends between the stops. Beyond the ends, their colours go on. */
export function ramp(style: PaintStyle): Painter {
  const stops = stopsOf(style);
  const values = Float64Array.from(stops, ({ value }) => value);
  const colours = Buffer.from(stops.map(({ colour }) => colour.slice(1)).join(""), "hex");
  // Neighbouring pixels mostly lie between the same two stops.
  let below = 0;
  return pointPainter((value) => {
    while (below > 0 && value < values[below]) below--;
    while (below < values.length - 2 && value > values[below + 1]) below++;
    const share = Math.max(0, Math.min(1, (value - values[below]) / (values[below + 1] - values[below])));
    const at = 4 * below;
    const alpha = Math.round(colours[at + 3] + share * (colours[at + 7] - colours[at + 3]));
    let word = alpha << 24;
    for (let i = 0; i < 3; i++)
      word |= (((colours[at + i] + share * (colours[at + 4 + i] - colours[at + i])) * alpha) / 255 + 0.5) << (8 * i);
    return word;
  });
}
