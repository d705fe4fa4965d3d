import { loadKernels } from "../../../raster/kernels.js";

type Name =
  | "decodeBlock"
  | "pack"
  | "pickSamples"
  | "placeBlock"
  | "prepareBlockDecoder"
  | "storeSamples"
  | "synthesise"
  | "toFloats"
  | "undoColourTransform"
  | "undoYcc";

let loaded: ReturnType<typeof loadKernels<Name>> | undefined;

/** `assembly/jpeg2000`, loaded on first use. */
export function decoder(): ReturnType<typeof loadKernels<Name>> {
  if (!loaded) {
    loaded = loadKernels<Name>("jpeg2000");
    loaded.prepareBlockDecoder();
  }
  return loaded;
}
