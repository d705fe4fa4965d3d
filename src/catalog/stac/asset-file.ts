import { SkyquiltError } from "../../base/errors.js";
import { hashOf } from "../../base/hash.js";
import { withoutCredentials } from "../../base/urls.js";
import { openStored } from "../../formats/open.js";
import { chain, scaling } from "../../geo/affine.js";
import type { LinkedStore } from "../../io/linked-store.js";
import { correctedUnder, headerOf, needsOverviewCheck } from "../index/header.js";
import type { Item } from "../index/item.js";
import { overviewsKeepValues } from "../scan/overview-check.js";
import type { SceneGrid } from "../scenes/scene-item.js";

export interface AssetRequest {
  readonly href: string;
  /** That of its scene, under which its faults are reported. */
  readonly path: string;
  /** The ground that it covers, if the file itself does not say. */
  readonly grid?: SceneGrid;
  readonly hasClasses?: boolean;
}

/** Reads an asset's header, and gives it as an item. */
export async function assetFile(store: LinkedStore, { href, path, grid, hasClasses }: AssetRequest): Promise<Item> {
  const file = await store.stat(href);
  if (!file) throw new SkyquiltError("io", "its asset does not exist");
  const files = { file, sidecars: [] };
  const { reader, close, headerBytes } = await openStored(store, files);
  try {
    const own = correctedUnder({}, { ...headerOf(reader), headerBytes });
    const { model } = reader.info;
    const given =
      grid?.transform && !model && chain(scaling(grid.width / own.width, grid.height / own.height), grid.transform);
    const transform = reader.info.transform ?? (given || undefined);
    const header = {
      ...own,
      crs: own.crs ?? grid?.crs,
      overviewsKeepValues: hasClasses && needsOverviewCheck(own) ? await overviewsKeepValues(reader) : undefined,
    };
    const name = /^https?:/i.test(href) ? withoutCredentials(href) : href;
    const digest = hashOf(JSON.stringify([name, file.version, header.crs, transform]));
    return { path, digest, header, transform, model, assets: [files] };
  } finally {
    await close();
  }
}
