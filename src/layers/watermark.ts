import { statSync } from "node:fs";
import { ioError } from "../base/errors.js";
import { versionOf } from "../io/file-source.js";
import type { Layer } from "./layers.js";

/** An image for the bottom right corner. Its version makes a replaced file a different job. */
export interface Watermark {
  readonly path: string;
  readonly version: string;
}

/** That of the first layer that has one, as its file is now. Over heights, it would be false terrain. */
export function watermarkOf(layers: readonly Layer[]): Watermark | undefined {
  const path = layers.find((layer) => layer.watermarkPath && !layer.holdsHeights)?.watermarkPath;
  try {
    return path ? { path, version: versionOf(statSync(path)) } : undefined;
  } catch (error) {
    throw ioError("read the watermark", error);
  }
}
