import { hasCode } from "../../../base/errors.js";
import type { Container } from "../../../formats/jpeg2000/boxes.js";
import { tilesTouching } from "../../../formats/jpeg2000/codestream/canvas.js";
import { MARKER } from "../../../formats/jpeg2000/codestream/markers.js";
import type { LengthMemo } from "../../../formats/jpeg2000/codestream/packet-table.js";
import { Tile } from "../../../formats/jpeg2000/codestream/tile.js";
import type { Run } from "../../../io/runs.js";
import { BIN, type Plan } from "../bins.js";
import { planMetadata } from "./metadata.js";
import { listPackets, type RankedStep } from "./precincts.js";
import { StepList } from "./step-list.js";
import type { Order } from "./tasks.js";

/** These describe the file's own order of bytes, which a client does not get. */
const NOT_IN_MAIN_HEADER: readonly number[] = [MARKER.tilePartLengths, MARKER.mainPacketLengths];
const NOT_IN_TILE_HEADER: readonly number[] = [MARKER.packetLengths, MARKER.progressionChange];

export interface PlanHooks {
  memoOf(tileNumber: number, tile: Tile): LengthMemo;
  /** A tile that cannot be served is left out, and the rest goes on. */
  onDamage(message: string): void;
}

/** Positions count from the start of the container. */
export async function makePlan(container: Container, order: Order, hooks: PlanHooks): Promise<Plan> {
  const { codestream, boxes } = container;
  const { view } = order;
  const start = boxes.find(({ type }) => type === "jp2c")?.position ?? 0;
  const placed = (runs: readonly Run[]): Run[] =>
    runs.map(({ position, length }) => ({ position: start + position, length }));
  const list = new StepList();
  const addRequestedBoxes = await planMetadata(list, container, order.boxes, order.placeholderThreshold);
  const segments = codestream.segments.filter(({ marker }) => !NOT_IN_MAIN_HEADER.includes(marker));
  list.addBin(BIN.mainHeader, 0, placed([{ position: 0, length: 2 }, ...segments]));
  addRequestedBoxes();
  if (!view || view.components.length === 0) return list.finish();

  const packets: RankedStep[] = [];
  for (const number of tilesTouching(codestream.canvas, view.area, view.level)) {
    try {
      if (order.type === "jpt-stream") {
        list.addBin(BIN.tile, number, placed(await codestream.partsOf(number)));
        continue;
      }
      const tile = await Tile.open(codestream, number);
      if (tile.packedHeaders) {
        hooks.onDamage(`tile ${number} has packed packet headers, and can be sent only in a jpt-stream`);
        continue;
      }
      await tile.packets.complete(hooks.memoOf(number, tile));
      const header = tile.header.segments.filter(({ marker }) => !NOT_IN_TILE_HEADER.includes(marker));
      list.addBin(BIN.tileHeader, number, placed(header));
      await listPackets(packets, codestream, start, number, tile, view);
    } catch (error) {
      if (!hasCode(error, "bad-file")) throw error;
      hooks.onDamage(error.message);
    }
  }
  const weight = order.ignoreRelevance ? 0 : 1;
  packets.sort((a, b) => a.layer - b.layer || a.resolution - b.resolution || weight * (b.relevance - a.relevance));
  for (const packet of packets) list.add(packet);
  return list.finish();
}
