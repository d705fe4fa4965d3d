import { LRUCache } from "lru-cache";
import { hashOf } from "../base/hash.js";
import type { Item } from "../catalog/index/item.js";
import { openItem } from "../catalog/index/item.js";
import type { OpenedImage } from "../formats/open.js";
import type { Reader } from "../formats/reader.js";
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

/** `place` tells apart the same file seen through different catalogs' paths or settings. */
export async function readerOf(store: FileStore, place: string, item: Item): Promise<Reader> {
  const key = `${item.digest}${item.header.correction ?? ""}${place}`;
  const opening = images.get(key) ?? openNamed(store, item, key);
  images.set(key, opening);
  try {
    return (await opening).reader;
  } catch (error) {
    images.delete(key);
    throw error;
  }
}

async function openNamed(store: FileStore, item: Item, key: string): Promise<OpenedImage> {
  const image = await openItem(store, item);
  const { levels, info } = image.reader;
  // Another thread may have had to do without a sidecar's overviews, and so number its levels otherwise.
  image.reader.nameTiles(hashOf(`${key} ${info.masked} ${levels.map(({ scaleX }) => scaleX)}`));
  return image;
}
