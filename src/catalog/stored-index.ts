import { deflateSync, inflateSync } from "node:zlib";
import { hashOf } from "../base/hash.js";
import type { BlockStore } from "../cache/block-store.js";
import { type EntryName, layerFolder } from "../cache/layout.js";
import { RENDERER_VERSION } from "../cache/renderer-version.js";
import type { Item } from "./item.js";
import { type ItemTableData, itemOf } from "./item-table.js";

const VERSION = 1;

/**
 * A catalog's headers on disk, so that a restart reads only the files that changed. The payload is deflated lines of
 * JSON: the versions and the distinct headers, then a row for each item.
 */
export class StoredIndex {
  private readonly store: BlockStore;
  private readonly name: EntryName;

  /** `readers` is whatever else decides what a header says. */
  constructor(store: BlockStore, catalog: string, path: string, readers: string) {
    this.store = store;
    this.name = { layer: layerFolder(catalog), kind: "headers", key: hashOf(`${path}\0${readers}`) };
  }

  /** By digest. Empty if there is no index, or it is damaged, or readers that may judge differently wrote it. */
  load(): Map<string, Item> {
    const items = new Map<string, Item>();
    const payload = this.store.readBytes(this.name);
    if (!payload) return items;
    const lines = inflateSync(payload);
    let end = lines.indexOf("\n");
    const { version, renderer, headers } = JSON.parse(lines.toString("utf8", 0, end));
    if (version !== VERSION || renderer !== RENDERER_VERSION) return items;
    for (let start = end + 1; start < lines.length; start = end + 1) {
      end = lines.indexOf(10, start);
      const item = itemOf(JSON.parse(lines.toString("utf8", start, end)), headers);
      items.set(item.digest, item);
    }
    return items;
  }

  save({ headers, rows }: ItemTableData): void {
    const head = Buffer.from(`${JSON.stringify({ version: VERSION, renderer: RENDERER_VERSION, headers })}\n`);
    this.store.writeBytes(this.name, deflateSync(Buffer.concat([head, rows]), { level: 1 }));
  }
}
