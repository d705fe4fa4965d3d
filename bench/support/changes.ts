import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { firstSample } from "./grey.js";
import { fetchView } from "./load.js";
import type { Running } from "./product.js";
import { boxOfPatches, makePatch, movedPatch, QUILT_CRS } from "./quilt.js";
import { mapIn } from "./views.js";

const LONGEST_WAIT_S = 300;
const PAST_A_SWEEP_MS = 70_000;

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

export interface ChangeCosts {
  /** The longest that any change took to show, over more than the time from one sweep to the next. */
  readonly seconds: number;
  /** With the overviews that are drawn again. Medians, since a sweep may fall on one change. */
  readonly fileCpuMs: number;
  readonly noteCpuMs: number;
}

/** Files are added and removed, inside the mosaic and beyond its edge. */
export async function changeCosts(server: Running, folder: string, across: number): Promise<ChangeCosts> {
  const grey = makePatch(77);
  const changes = [true, false].flatMap((isAdded) =>
    [[across >> 1, across >> 1] as const, [across, 0] as const].map((place) => (): Promise<number> => {
      const file = join(folder, `new-${place[0]}.tif`);
      if (isAdded) writeFileSync(file, movedPatch(grey, ...place));
      else rmSync(file);
      return secondsUntil(server, place, (value) => (value === 77) === isAdded);
    }),
  );
  const leaveNote = async (): Promise<void> => writeFileSync(join(folder, "notes.txt"), "A stray note.");
  const medianCpuMs = async (acts: readonly (() => Promise<unknown>)[]): Promise<number> => {
    const costs: number[] = [];
    for (const act of acts) {
      await awaitQuiet(server);
      const before = server.processes.cpuMs;
      await act();
      await awaitQuiet(server);
      costs.push(server.processes.cpuMs - before);
    }
    return costs.sort((a, b) => a - b)[costs.length >> 1];
  };
  const [fileCpuMs, noteCpuMs] = [await medianCpuMs(changes), await medianCpuMs([leaveNote, leaveNote, leaveNote])];
  let seconds = 0;
  for (const end = performance.now() + PAST_A_SWEEP_MS; performance.now() < end; )
    for (const change of changes) seconds = Math.max(seconds, await change());
  return { seconds, fileCpuMs, noteCpuMs };
}
