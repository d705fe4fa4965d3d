import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { bandMath, composite, maskWhere, openImage, stackBands, statistics } from "../../src/index.js";
import { NDVI, numpy, worstError, writeDeliveries } from "../catalog/scenes/support.js";
import { testNeeding } from "../support/needs.js";
import { lonLatAt } from "../support/places.js";
import { scratchFolders } from "../support/scratch.js";

const root = scratchFolders()();

testNeeding("gdalinfo")("stacked bands are masked, computed, composited and measured as numpy does it", async () => {
  await writeDeliveries(root, "cog");
  const corners = [lonLatAt(103, 101), lonLatAt(2907, 333), lonLatAt(355, 1999), lonLatAt(103, 101)];
  const polygon = { type: "Polygon", coordinates: [corners] };
  const scenes = [];
  for (const name of readdirSync(join(root, "cog"))) {
    const [red, nir, scl] = await Promise.all(
      ["B04", "B08", "SCL"].map((code) => openImage(join(root, "cog", name, `${code}.tif`))),
    );
    const stack = stackBands({ red, nir, scl }, { categorical: ["scl"] });
    scenes.push(maskWhere(bandMath(stack, NDVI.replace("+ red", "+ red - 2000")), "scl in (8, 9)", stack));
  }
  const median = composite(scenes, "median");
  const truth = await numpy(
    root,
    {
      median: "floats(median)",
      figures: `statistics(median[inside(${JSON.stringify(polygon)}, 'cog/*0502*/B04.tif')])`,
    },
    "median = np.nanmedian([clear(day, ndvi(day)) for day in DAYS], 0)",
  );
  expect(worstError((await median.read()).data, truth.median)).toBeLessThan(1e-6);
  const [{ count, min, max, mean, std }] = await statistics(median, { polygon });
  const wanted = ["count", "min", "max", "mean", "std"].map((name) => truth.figures[name]);
  expect(worstError([count, min, max, mean, std], wanted)).toBeLessThan(1e-6);
  expect((await median.read({ mag: 0.25 })).width).toBe(75);
  expect(() => bandMath(median, "b2")).toThrow(/no band is named "b2"/);
  await median.close();
});
