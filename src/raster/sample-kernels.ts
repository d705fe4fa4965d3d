import { loadKernels } from "./kernels.js";
import type { Raster } from "./raster.js";

type Name =
  | "accumulate"
  | "blankInvalid"
  | "channelRow"
  | "colourMapRow"
  | "contourRow"
  | "convertBand"
  | "coverage"
  | "cubicRow"
  | "darkenRow"
  | "halve"
  | "hideRow"
  | "hillshadeRow"
  | "linearRow"
  | "median"
  | "operate"
  | "pickHalf"
  | "pickRow"
  | "pickScaled"
  | "rampRow"
  | "linearSinglesRow"
  | "applyTone"
  | "feather"
  | "clearMarked"
  | "crossSide"
  | "judgeShades"
  | "markFringe"
  | "nearSide"
  | "paintFringe"
  | "scale"
  | "scaleSingles"
  | "setPlanes"
  | "slopeRow"
  | "sortIn"
  | "storeResult"
  | "terrainRgbRow"
  | "under"
  | "widenedRow";
export type SampleKernels = ReturnType<typeof loadKernels<Name>>;

let loaded: SampleKernels | undefined;

/** `assembly/samples`, loaded on first use. */
export function sampleKernels(): SampleKernels {
  loaded ??= loadKernels<Name>("samples");
  return loaded;
}

/** The kernels, set to work from one masked raster to another. Either's samples may be in a raster apart from its mask. */
export function between(source: Raster, target: Raster, from: Raster = source, to: Raster = target): SampleKernels {
  const [fromMask, toMask] = [source.mask as Raster, target.mask as Raster];
  sampleKernels().setPlanes(
    from.address,
    from.stride,
    fromMask.address,
    fromMask.stride,
    to.address,
    to.stride,
    toMask.address,
    toMask.stride,
    to.pixelBytes,
    to.width,
    to.height,
  );
  return sampleKernels();
}
