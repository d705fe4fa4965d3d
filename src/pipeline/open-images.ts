import { LRUCache } from "lru-cache";
import { hashOf } from "../base/hash.js";
import type { BlockStore } from "../cache/block-store.js";
import type { EntryName } from "../cache/layout.js";
import type { Item } from "../catalog/index/item.js";
import { openItem } from "../catalog/index/item.js";
import type { OpenedImage } from "../formats/open.js";
import type { Memos, Reader } from "../formats/reader.js";
import type { FileStore } from "../io/file-store.js";

let images = create(500);

function create(max: number): LRUCache<string, Promise<OpenedImage>> {
  return new LRUCache({ max, dispose: (opening) => void opening.then((image) => image.close()).catch(() => {}) });
}

/** Sets how many parsed images this thread keeps. */
export function limitOpenImages(max: number): void {
  if (max === images.max) return;
  images.clear();
  images = create(max);
}

/** Where a catalog's files are opened from. */
export interface FileOrigin {
  readonly store: FileStore;
  /** Differs with the catalog's path, and with any setting that changes how files are read. */
  readonly place: string;
  readonly memos?: Memos;
}

export function memosIn(cache: BlockStore, layer: string): Memos {
  const entryOf = (name: string): EntryName => ({ layer, kind: "headers", key: hashOf(name) });
  return {
    readBytes: (name) => cache.readBytes(entryOf(name)),
    writeBytes: (name, bytes) => cache.writeBytes(entryOf(name), bytes),
  };
}

export async function readerOf(origin: FileOrigin, item: Item): Promise<Reader> {
  const key = `${item.digest}${item.header.correction ?? ""}${origin.place}`;
  // A signed URL is renewed while its file stays the same.
  const place = key + item.assets[0].file.path;
  const opening = images.get(place) ?? openNamed(origin, item, key);
  images.set(place, opening);
  try {
    return (await opening).reader;
  } catch (error) {
    images.delete(place);
    throw error;
  }
}

async function openNamed({ store, memos }: FileOrigin, item: Item, key: string): Promise<OpenedImage> {
  const image = await openItem(store, item);
  const { levels, info } = image.reader;
  // Another thread may have had to do without a sidecar's overviews, and so number its levels otherwise.
  image.reader.nameTiles(hashOf(`${key} ${info.masked} ${levels.map(({ scaleX }) => scaleX)}`), memos);
  return image;
}
