import type sharp from "sharp";

export type SharpModule = typeof sharp;

let loading: Promise<SharpModule> | undefined;

/** Loaded on first use. The main thread must do so before any worker does, or a worker's exit unloads libvips. */
export function loadSharp(): Promise<SharpModule> {
  loading ??= import("sharp").then(({ default: loaded }) => {
    // Its operation cache returns old pixels for a reused path.
    loaded.cache(false);
    return loaded;
  });
  return loading;
}
