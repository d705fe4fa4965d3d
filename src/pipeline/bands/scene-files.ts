import { LRUCache } from "lru-cache";
import { badFile, SkyquiltError } from "../../base/errors.js";
import type { Catalog } from "../../catalog/catalog.js";
import type { Item } from "../../catalog/index/item.js";
import type { Scene, SceneKind } from "../../catalog/index/scene.js";
import { assetFile } from "../../catalog/stac/asset-file.js";
import { hrefOf } from "../../catalog/stac/stac-scene.js";
import { applyToBox, stepSizes } from "../../geo/affine.js";
import type { Box } from "../../geo/rect.js";
import type { LinkedStore } from "../../io/linked-store.js";

/** They outlive a catalog's version, since a header costs two round trips. */
const assets = new LRUCache<string, Promise<Item>>({ max: 4096 });

/** One of a scene's `files`. A STAC item's is opened for that, and checked against what the item says. */
export async function fileOfScene(catalog: Catalog, item: Item, place: number): Promise<Item> {
  const scene = item.scene as Scene;
  if (!scene.stac) return catalog.files.item(scene.files[place]);
  const href = hrefOf(scene, place);
  const key = `${catalog.settings.name} ${item.digest} ${href}`;
  const opening = assets.get(key) ?? checkedAsset(catalog.store as LinkedStore, item, place, href);
  assets.set(key, opening);
  return opening.catch((error) => {
    assets.delete(key);
    throw error;
  });
}

async function checkedAsset(store: LinkedStore, item: Item, place: number, href: string): Promise<Item> {
  const { sources, stac } = item.scene as Scene;
  const { bands, isGuessed } = item.header.scene as SceneKind;
  const own = bands.filter((_, i) => sources[i]?.file === place);
  const { width, height, crs } = item.header;
  const grid = { transform: item.transform, width, height, crs };
  const file = await assetFile(store, {
    href,
    grid,
    path: item.path,
    hasClasses: own.some((band) => band.isCategorical),
  });
  if (stac?.found) {
    if (file.header.crs !== crs) throw badFile("its assets differ in their coordinate systems");
    return file;
  }
  const { type, bands: count } = file.header;
  const needed = Math.max(...sources.map((source) => (source.file === place ? source.index + 1 : 0)));
  const isLaidOut =
    own.every((band) => band.type === type || band.range) &&
    (isGuessed && own.length > 1 ? count === needed : count >= needed);
  if (isLaidOut && file.header.crs === crs && coversSameGround(file, item)) return file;
  // The scanner then opens the item's assets, and takes their word.
  throw new SkyquiltError("changed", "an asset is not as its STAC item describes it");
}

function coversSameGround(file: Item, scene: Item): boolean {
  if (!file.transform || !scene.transform) return false;
  const [own, other] = [file, scene].map(({ transform, header }) =>
    applyToBox(transform as NonNullable<Item["transform"]>, {
      minX: 0,
      minY: 0,
      maxX: header.width,
      maxY: header.height,
    }),
  );
  const [size, usual] = [file.transform, scene.transform].map((transform) => Math.max(...stepSizes(transform)));
  // Landsat's panchromatic band is finer than its scene's grid, and a quarter of a pixel inside it.
  const isFiner = size < 0.99 * usual && !scene.header.scene?.bands.some(({ name }) => name === "pan");
  return (
    !isFiner &&
    (Object.keys(own) as (keyof Box)[]).every((edge) => Math.abs(own[edge] - other[edge]) < Math.max(size, usual))
  );
}
