import type { ByteSource } from "../../../io/byte-source.js";
import { joinRuns } from "../../../io/runs.js";
import { type Area, tileArea } from "./canvas.js";
import type { Codestream } from "./codestream.js";
import { remembered } from "./index-memory.js";
import { PacketTable } from "./packet-table.js";
import { layOutTile, type Resolution } from "./resolution.js";
import { readTileHeader, type TileHeader, type TileLayout } from "./tile-header.js";

/** Reads that run side by side must share a tile, or each would walk its packet headers. */
const opening = new Map<string, Promise<Tile>>();

/** A tile's layout, and where its packets lie. */
export class Tile implements TileLayout {
  /** Names it among all tiles that this thread has opened. */
  readonly key: string;
  /** Names it in the tile memory. */
  readonly name: string;
  readonly area: Area;
  readonly header: TileHeader;
  readonly resolutions: readonly (readonly Resolution[])[];
  readonly data: ByteSource;
  readonly packedHeaders: ByteSource | undefined;
  readonly packets: PacketTable;
  readonly cost: number;

  private constructor(key: string, { canvas, source, name }: Codestream, tile: number, header: TileHeader) {
    this.key = key;
    this.name = `${name}/${tile}`;
    this.area = tileArea(canvas, tile);
    this.header = header;
    this.resolutions = layOutTile(canvas, this.area, header.coding);
    this.data = joinRuns(source, header.bodies);
    this.packedHeaders = header.packedHeaders.length > 0 ? joinRuns(source, header.packedHeaders) : undefined;
    this.packets = new PacketTable(this, source);
    this.cost = 20_000 + 600 * this.resolutions.flat().length + this.packets.cost;
  }

  static open(codestream: Codestream, tile: number): Promise<Tile> {
    const key = `j${codestream.serial}/${tile}`;
    const make = async (): Promise<Tile> => new Tile(key, codestream, tile, await readTileHeader(codestream, tile));
    const opened = opening.get(key) ?? remembered(key, make).finally(() => opening.delete(key));
    opening.set(key, opened);
    return opened;
  }
}
