import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { firstSample } from "./grey.js";
import { fetchView } from "./load.js";
import type { Running } from "./product.js";
import { boxOfPatches, makePatch, movedPatch, QUILT_CRS } from "./quilt.js";
import { mapIn } from "./views.js";

const LONGEST_WAIT_S = 300;

/** The seconds from now until the middle of a patch's place passes the test. */
export async function secondsUntil(
  server: Running,
  [column, row]: readonly [number, number],
  isShown: (grey: number) => boolean,
): Promise<number> {
  const began = performance.now();
  const view = { ...mapIn(boxOfPatches(column, row), QUILT_CRS, 1, 0.5, 0.5, 8, 8), format: "png" as const };
  while (!isShown(firstSample(await fetchView(server, view)))) {
    if (performance.now() - began > LONGEST_WAIT_S * 1000) throw new Error("the change did not show");
    await sleep(100);
  }
  return (performance.now() - began) / 1000;
}

/** Until the server uses under a twentieth of a core for a second. */
export async function awaitQuiet({ processes }: Running): Promise<void> {
  for (let before = -Infinity, seconds = 0; processes.cpuMs - before > 50; await sleep(1000)) {
    if (++seconds > LONGEST_WAIT_S) throw new Error("the server did not become quiet");
    before = processes.cpuMs;
  }
}

export interface ChangeCost {
  readonly seconds: number;
  /** With the overviews that are drawn again. */
  readonly cpuMs: number;
}

/** A file is added inside the mosaic, one at its edge, and both are removed; then a note is left. The worst of the four counts. */
export async function changeCosts(server: Running, folder: string, across: number): Promise<[ChangeCost, ChangeCost]> {
  const grey = makePatch(77);
  const costOf = async (change: () => Promise<number>): Promise<ChangeCost> => {
    await awaitQuiet(server);
    const before = server.processes.cpuMs;
    const seconds = await change();
    await awaitQuiet(server);
    return { seconds, cpuMs: server.processes.cpuMs - before };
  };
  const costs: ChangeCost[] = [];
  for (const isAdded of [true, false]) {
    for (const place of [[across >> 1, across >> 1] as const, [across, 0] as const]) {
      const file = join(folder, `new-${place[0]}.tif`);
      const cost = await costOf(() => {
        if (isAdded) writeFileSync(file, movedPatch(grey, ...place));
        else rmSync(file);
        return secondsUntil(server, place, (value) => (value === 77) === isAdded);
      });
      costs.push(cost);
    }
  }
  const note = await costOf(async () => {
    writeFileSync(join(folder, "notes.txt"), "A stray note.");
    await sleep(1000);
    return 0;
  });
  const worst = (part: keyof ChangeCost): number => Math.max(...costs.map((cost) => cost[part]));
  return [{ seconds: worst("seconds"), cpuMs: worst("cpuMs") }, note];
}
