import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { writeGeoTiff } from "../../src/index.js";
import { computed, placedAt } from "../library/support.js";
import { ALL_CACHES } from "../support/faults.js";
import { pixelAt } from "../support/pictures.js";
import { scratchFolders } from "../support/scratch.js";
import { servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();
const SIDE = 160;
const heightAt = (east, south) => 60 * Math.sin(east / 130) + 40 * Math.cos(south / 170);
const terrain = (side, size) =>
  computed(side, side, (x, y) => heightAt((x + 0.5) * size, (y + 0.5) * size), {
    type: "float32",
    ...placedAt(0, 0, size),
  });
let sites;

beforeAll(async () => {
  const [coarse, mixed, fine] = [folder(), folder(), folder()];
  for (const path of [coarse, mixed]) await writeGeoTiff(terrain(64, 32), join(path, "coarse.tif"));
  // A corner of finer data makes the mosaic's grid fine, so the coarse file is enlarged into it.
  await writeGeoTiff(terrain(8, 4), join(mixed, "corner.tif"));
  await writeGeoTiff(terrain(512, 4), join(fine, "fine.tif"));
  const style = '<Style name="shade" type="hillshade"/>';
  const catalogs = { coarse: [coarse, style], mixed: [mixed, style], fine: [fine, style] };
  sites = await Promise.all(["", ALL_CACHES].map((caches) => serve(writeConfig(folder(), catalogs, { caches }))));
});

/** The largest step of grey between neighbours. A block's edge gathers eight pixels' change into one or two. */
function steepest(picture) {
  let most = 0;
  for (let y = 1; y < SIDE; y++) {
    for (let x = 1; x < SIDE; x++) {
      const [here, left, above] = [pixelAt(picture, x, y), pixelAt(picture, x - 1, y), pixelAt(picture, x, y - 1)];
      most = Math.max(most, Math.abs(here[0] - left[0]), Math.abs(here[0] - above[0]));
    }
  }
  return most;
}

test.each([
  ["EPSG:32610", 500_500, 3_999_500, 4],
  ["EPSG:3857", -13_691_700, 4_319_900, 5],
])("in %s, heights enlarged eight times shade as smoothly as fine heights do", async (crs, west, north, size) => {
  const view = [crs, [west, north - SIDE * size, west + SIDE * size, north], SIDE, SIDE, { styles: "shade" }];
  for (const server of sites) {
    const truth = steepest(await server.map("fine", ...view));
    expect(truth).toBeGreaterThan(1);
    // Each grey is rounded.
    for (const layer of ["coarse", "mixed"])
      expect(steepest(await server.map(layer, ...view)), layer).toBeLessThanOrEqual(truth + 1);
  }
});
