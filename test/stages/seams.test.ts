// Each seam is tried with a case other than the product's own.
import { expect, test } from "vitest";
import { boxOf, pad } from "../../src/geo/rect.js";
import { Raster } from "../../src/raster/raster.js";
import { pictureInfo } from "../../src/stages/image-info.js";
import { fullLevel } from "../../src/stages/levels.js";
import { Mosaic } from "../../src/stages/mosaic.js";
import { affinePlacement } from "../../src/stages/placement.js";
import { Pyramid } from "../../src/stages/pyramid.js";
import { readContext } from "../../src/stages/read-context.js";
import { Stage } from "../../src/stages/stage.js";

const INFO = pictureInfo({});
const SQUARE = { x: 0, y: 0, width: 64, height: 64 };

/** Grey, with `shadeAt(x)` in each column. It notes what is done with it. */
class Shaded extends Stage {
  info = INFO;
  levels = [fullLevel(64, 64)];

  constructor(
    private shadeAt,
    private events = [],
  ) {
    super();
  }

  async draw(target) {
    this.events.push(`draw ${this.shadeAt(0)}`);
    const bytes = target.bytes();
    for (let y = 0; y < target.height; y++) {
      for (let x = 0; x < target.width; x++) {
        const shade = this.shadeAt(target.x + x);
        bytes.set([shade, shade, shade, 255], y * target.stride + 4 * x);
      }
    }
  }

  prefetch({ width }) {
    this.events.push(`prefetch ${this.shadeAt(0)}, ${width} wide`);
  }
}

const at = (x, stage) => ({ placement: affinePlacement([x, 1, 0, 0, 0, 1], boxOf(SQUARE)), stage: () => stage });

function mosaicOf(members, merge?) {
  const index = { bounds: pad(SQUARE, 64), search: () => members, fingerprint: (box) => `${box.minX}` };
  return new Mosaic(index, INFO, 3, () => ({ resampling: "nearest" }), merge);
}

async function firstRow(mosaic, width, context = readContext(), level = 0) {
  using row = Raster.allocate({ x: 0, y: 0, width, height: 1 }, INFO);
  await mosaic.draw(row, level, context);
  return Array.from({ length: width }, (_, x) => row.bytes()[4 * x]);
}

test("a merge method is fed every member, and enters the fingerprint", async () => {
  const fed = [];
  const brightest = {
    stamp: " brightest",
    begin(target) {
      const shades = new Uint8Array(target.width);
      return {
        async feed(part, draw) {
          fed.push([part.x, part.x + part.width]);
          using pixels = Raster.allocate(part, INFO);
          await draw(pixels);
          for (let x = Math.max(0, part.x); x < Math.min(shades.length, part.x + part.width); x++)
            shades[x] = Math.max(shades[x], pixels.bytes()[4 * (x - part.x)]);
        },
        isDone: () => false,
        finish: () => target.bytes().set(Array.from({ length: 4 * shades.length }, (_, i) => shades[i >> 2])),
      };
    },
  };
  const members = [at(-10, new Shaded(() => 50)), at(2, new Shaded(() => 90))];
  expect(await firstRow(mosaicOf(members), 4)).toEqual([50, 50, 50, 50]);
  expect(await firstRow(mosaicOf(members, brightest), 4)).toEqual([50, 50, 90, 90]);
  expect(`${fed.join(" ")}`).toBe("0,4 2,4");
  expect(mosaicOf(members, brightest).fingerprint(SQUARE, 0)).toMatch(/brightest\(0.25\)/);
});

test("a placement may be curved, and may take a while to find", async () => {
  const project = (x, y) => [(x * x) / 64, y];
  const placement = {
    footprint: boxOf(SQUARE),
    mappingFor: () => new Promise((resolve) => setImmediate(resolve, { project, stamp: "square" })),
  };
  const row = await firstRow(mosaicOf([{ placement, stage: () => new Shaded((x) => x) }]), 64);
  // Half a pixel for nearest, and an eighth for the mesh.
  for (const [x, column] of row.entries())
    expect(Math.abs(column + 0.5 - project(x + 0.5, 0)[0])).toBeLessThanOrEqual(0.63);
});

test("a read that looks ahead hints at the members that are not covered, and another hints at none", async () => {
  const events = [];
  const mosaic = mosaicOf([50, 90].map((shade) => at(0, new Pyramid(new Shaded(() => shade, events)))));
  await firstRow(mosaic, 8, { ...readContext(), readsAhead: true }, 1);
  await firstRow(mosaic, 8);
  expect(events.sort()).toEqual(["draw 50", "draw 50", "prefetch 50, 16 wide"]);
});
