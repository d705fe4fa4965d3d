import fc from "fast-check";
import { expect, test } from "vitest";
import { PICTURE, Raster } from "../../src/raster/raster.js";
import { VALUES } from "../../src/stages/image-info.js";
import { ramp } from "../../src/stages/paint/ramp.js";

const bytes = fc.uint8Array({ minLength: 4, maxLength: 4 });
const stopLists = fc.uniqueArray(fc.tuple(fc.integer({ min: -50, max: 50 }), bytes), {
  minLength: 2,
  selector: ([value]) => value,
});
const eighths = fc.integer({ min: -480, max: 480 }).map((value) => value / 8);
const rows = fc.array(fc.option(fc.oneof(eighths, eighths, fc.constantFrom(Infinity, -Infinity, 3e38))), {
  minLength: 1,
});

function colourOf(value, stops) {
  const next = stops.findIndex(([at]) => at > value);
  if (next <= 0) return [...stops.at(next)[1]];
  const [[low, from], [high, to]] = stops.slice(next - 1);
  return Array.from(from, (own, i) => own + ((value - low) / (high - low)) * (to[i] - own));
}

test("each pixel of a row of any width has its own colour, whichever stops its neighbours lie between", () => {
  const holds = (given, row) => {
    const rect = { x: 0, y: 0, width: row.length, height: 1 };
    using values = Raster.allocate(rect, VALUES);
    using picture = Raster.allocate({ ...rect, width: row.length + 1 }, PICTURE);
    values.bytes().set(new Uint8Array(Float32Array.from(row).buffer));
    values.mask.bytes().set(row.map((value) => (value === null ? 0 : 255)));
    picture.fill(9);
    const stops = given.map(([value, colour]) => ({ value, colour: `#${Buffer.from(colour).toString("hex")}` }));
    ramp({ stops }).paint(values, picture.window(rect));
    const sorted = given.toSorted(([a], [b]) => a - b);
    for (const [x, value] of row.entries()) {
      const [red, green, blue, alpha] = value === null ? [0, 0, 0, 0] : colourOf(value, sorted);
      const own = picture.bytes().subarray(4 * x);
      const exact = [...[red, green, blue].map((channel) => (channel * own[3]) / 255), alpha];
      for (const [i, channel] of exact.entries()) expect(Math.abs(own[i] - channel)).toBeLessThan(0.501);
    }
    expect(picture.bytes()[4 * row.length]).toBe(9);
  };
  fc.assert(fc.property(stopLists, rows, holds), { seed: 1, numRuns: 300 });
});
