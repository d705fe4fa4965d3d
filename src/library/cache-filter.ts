import { resolve } from "node:path";
import { badArgument } from "../base/errors.js";
import { createLog } from "../base/log.js";
import { BlockStore } from "../cache/block-store.js";
import { Janitor } from "../cache/janitor.js";
import { layerFolder } from "../cache/layout.js";
import { PixelCache } from "../cache/pixel-cache.js";
import type { Rect } from "../geo/rect.js";
import { Filter, type Stage } from "../stages/stage.js";
import { resamplable } from "./adapters.js";
import { positive } from "./checks.js";
import { derived, StageImage } from "./stage-image.js";
import type { Image } from "./types.js";

export interface CacheOptions {
  /** Where the blocks go. Images and processes may share one. */
  readonly folder: string;
  /** In MiB; 1024 by default. The least recently used blocks go first. */
  readonly size?: number;
  /**
   * Names the pixels, and must change when they do. Images opened by path need none. Without one, the blocks of a
   * stream, a URL or your own reader serve this image alone.
   */
  readonly key?: string;
}

const BLOCKS = { tileWidth: 256, tileHeight: 256, utility: 0, maxMag: Infinity };
const SWEEP_MS = 60_000;

/** Keeps the image's pixels on disk as they are read, at every level, in the server's own block cache. */
export function cachePixels(image: Image, { folder, size = 1024, key }: CacheOptions): Image {
  const { stage, verbatim } = StageImage.partsOf(image);
  if (typeof folder !== "string" || !folder) throw badArgument("folder", folder, "a path");
  const log = createLog("warning");
  const janitor = new Janitor(resolve(folder), Math.ceil(positive("size", size) * 2 ** 20), SWEEP_MS, log);
  janitor.unref();
  const store = new BlockStore(janitor.handle, (message) => log("warning", message));
  const name = key === undefined ? StageImage.identityOf(image) : JSON.stringify([key, image]);
  const options = { ...BLOCKS, store, layer: layerFolder("library"), kind: "image", count: () => {} } as const;
  return derived(image, {
    label: "pixel cache",
    stage: resamplable(stage, "bilinear", (pyramid) => new PixelCache(new Named(pyramid, name), options)),
    stamp: "",
    verbatim,
    release: () => janitor.close(),
  });
}

class Named extends Filter {
  private readonly name: string;

  constructor(source: Stage, name: string) {
    super(source);
    this.name = name;
  }

  override fingerprint(_region: Rect, level: number): string {
    return `${this.name} ${level}`;
  }
}
