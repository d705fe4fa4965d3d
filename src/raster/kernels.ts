import { readFileSync } from "node:fs";
import { packageFile } from "../base/package-files.js";
import { memory } from "./heap.js";

type KernelName =
  | "adler32"
  | "applyCoverage"
  | "checksum"
  | "copyRows"
  | "coverage"
  | "deflate"
  | "fillRows"
  | "filterPngRows"
  | "flatten"
  | "greyToPicture"
  | "halve"
  | "lookUpColours"
  | "maskFromAlpha"
  | "maskFromNoData"
  | "pick"
  | "pictureToRgb"
  | "rgbToPicture"
  | "scale"
  | "scaleNarrow"
  | "stretchBand"
  | "under"
  | "undoDifferencing"
  | "undoLzw"
  | "unpremultiply"
  | "warpCell";

/** Loads `assembly/NAME` onto this thread's heap. */
export function loadKernels<Name extends string>(
  name: string,
): Readonly<Record<Name, (...values: number[]) => number>> {
  const module = new WebAssembly.Module(readFileSync(packageFile(`dist/wasm/${name}.wasm`)));
  return { ...new WebAssembly.Instance(module, { env: { memory } }).exports } as Record<Name, () => number>;
}

/** They take heap addresses; `assembly/kernels` has their parameters. */
export const kernels: ReturnType<typeof loadKernels<KernelName>> = loadKernels("kernels");
