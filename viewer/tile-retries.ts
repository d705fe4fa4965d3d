import TileLayer from "ol/layer/Tile.js";
import type OlMap from "ol/Map.js";
import type { TileSourceEvent } from "ol/source/Tile.js";
import type Tile from "ol/Tile.js";
import { say } from "./dom.js";

/** A tile that fails this often, while the server answers otherwise, is left blank. */
const MOST_TRIES = 4;

/** Notes the tiles of the imagery that fail. Returns a function that tries them again, for when the server has answered. */
export function retryFailedTiles(map: OlMap): () => void {
  const failed = new Set<Tile>();
  const tries = new WeakMap<Tile, number>();
  map.getLayers().on("add", ({ element }) => {
    if (!(element instanceof TileLayer)) return;
    element.getSource()?.on("tileloaderror", ({ tile }: TileSourceEvent) => {
      tries.set(tile, (tries.get(tile) ?? 0) + 1);
      if (tries.get(tile) !== MOST_TRIES) failed.add(tile);
      if (tries.get(tile) === 2) say("Part of the picture could not be drawn.");
    });
  });
  return () => {
    for (const tile of failed) tile.load();
    failed.clear();
    map.render();
  };
}
