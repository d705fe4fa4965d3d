// The satellite products that are recognised by their names.
import { badFile, messageOf } from "../../base/errors.js";
import { decodeText } from "../../base/text.js";
import { LARGEST_SIDECAR } from "../../formats/sidecar-files.js";
import { readBytes } from "../../io/byte-source.js";
import type { FileStore, StoredFile } from "../../io/file-store.js";
import type { ImagerySettings } from "../imagery-settings.js";
import { configuredScenes } from "./configured-scenes.js";
import { landsatMember, landsatMetadataKey, landsatScaling } from "./landsat.js";
import { fixedRangeOf, withClouds } from "./satellite-bands.js";
import type { SceneRules, StatedScaling } from "./scene-rules.js";
import { sentinelMember, sentinelMetadataKey, sentinelScaling } from "./sentinel-2.js";

/** Every name that is recognised has one of these, and most others can be passed over by this alone. */
const LIKELY = /S2[A-D]_|T\d\d[A-Z]{3}_\d{8}T|_\d{8}_02_/i;
const METADATA_ENDING = /\.(xml|txt|json)$/i;
/** A catalog may be one product's folder, or its granule's R10m. */
const FOLDERS_ABOVE = 5;

export interface CatalogRules extends SceneRules {
  /** Whether the config names the scenes, so that no other file is on the map. */
  readonly isConfigured: boolean;
  /** The key of the scenes that a file describes, if it is such a file. */
  metadataKeyOf(path: string): string | undefined;
}

/** Undefined for a catalog that can have no scenes. */
export function sceneRulesOf(catalog: ImagerySettings): CatalogRules | undefined {
  const { bandRules, dateFromPath, recognisesScenes } = catalog;
  if (bandRules?.some(({ file }) => file))
    return { ...configuredScenes(bandRules, dateFromPath), isConfigured: true, metadataKeyOf: () => undefined };
  if (bandRules?.length || recognisesScenes === false) return undefined;
  const top = catalog.path
    .replace(/\?.*/, "")
    .split(/[/\\]+/)
    .filter(Boolean)
    .slice(-FOLDERS_ABOVE)
    .join("/");
  const isProduct = LIKELY.test(top);
  return {
    isConfigured: false,
    memberAt: (path) =>
      isProduct || LIKELY.test(path)
        ? (landsatMember(`${top}/${path}`) ?? sentinelMember(`${top}/${path}`))
        : undefined,
    metadataKeyOf: (path) =>
      METADATA_ENDING.test(path)
        ? (landsatMetadataKey(`${top}/${path}`) ?? sentinelMetadataKey(`${top}/${path}`))
        : undefined,
    kindOf: (bands) => ({
      bands: withClouds(bands.map((band) => ({ ...band, range: band.scaling ? fixedRangeOf(band.name) : undefined }))),
      shown: ["red", "green", "blue"],
      isDelivery: true,
    }),
  };
}

/** Throws `bad-file` if the file does not state it. */
export async function readStatedScaling(store: FileStore, file: StoredFile): Promise<StatedScaling> {
  if (file.size > LARGEST_SIDECAR) throw badFile(`it is too large for a scene's metadata, at ${file.size} bytes`);
  const source = await store.open(file);
  const text = decodeText(await readBytes(source, 0, file.size).finally(() => source.close()));
  try {
    return /_MTL\.\w+$/i.test(file.path) ? landsatScaling(text) : sentinelScaling(text);
  } catch (error) {
    throw badFile(`its scene gets the product's usual scale and offset, because ${messageOf(error)}`, error);
  }
}
