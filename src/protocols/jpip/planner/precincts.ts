import { cellsOf, clip, grow, isEmpty, sizeOf } from "../../../formats/jpeg2000/codestream/canvas.js";
import type { Codestream } from "../../../formats/jpeg2000/codestream/codestream.js";
import type { Tile } from "../../../formats/jpeg2000/codestream/tile.js";
import { cutRuns, type Run } from "../../../io/runs.js";
import { BIN, type Step } from "../bins.js";
import type { View } from "../view.js";
import { checkStepCount } from "./step-list.js";

/** A packet to send, with what decides its turn. */
export interface RankedStep extends Step {
  readonly resolution: number;
  /** The share of its precinct that the window needs. */
  readonly relevance: number;
}

/** Adds the packets of a tile that the view needs in order to decode exactly. `start` is the codestream's position. */
export async function listPackets(
  steps: RankedStep[],
  { canvas }: Codestream,
  start: number,
  tileNumber: number,
  tile: Tile,
  view: View,
): Promise<void> {
  for (const component of view.components) {
    const all = tile.resolutions[component];
    const { stepX, stepY } = canvas.components[component];
    const top = all.length - 1 - view.level;
    // A tile with too few levels has only its coarsest to give.
    const [across, down] = [stepX, stepY].map((step) => step * 2 ** Math.min(0, top));
    let window = cellsOf(view.area, across, down);
    for (const resolution of all.slice(0, Math.max(0, top) + 1).reverse()) {
      if (isEmpty(clip(window, resolution.area))) break;
      window = clip(grow(window, resolution.style.isReversible ? 2 : 4), resolution.area);
      for (const precinct of resolution.precinctsTouching(window)) {
        const area = resolution.precinctArea(precinct);
        const relevance = sizeOf(clip(area, window)) / sizeOf(area);
        const id =
          tileNumber + (component + (precinct - all[0].firstPrecinct) * canvas.components.length) * canvas.tileCount;
        const packets = await tile.packets.of(precinct, () => {});
        let offset = 0;
        for (const [layer, packet] of packets.slice(0, view.layers).entries()) {
          const runs: Run[] = cutRuns(tile.header.bodies, packet.position, packet.length);
          for (const [n, { position, length }] of runs.entries()) {
            const endsBin = layer === packets.length - 1 && n === runs.length - 1;
            steps.push({
              kind: BIN.precinct,
              id,
              offset,
              length,
              position: start + position,
              layer,
              endsBin,
              relevance,
              resolution: resolution.number,
            });
            offset += length;
          }
        }
        checkStepCount(steps.length);
      }
      window = cellsOf(window, 2, 2);
    }
  }
}
