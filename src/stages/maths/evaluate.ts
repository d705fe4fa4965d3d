import { Allocation, heapBuffer } from "../../raster/heap.js";
import type { Raster } from "../../raster/raster.js";
import { between, sampleKernels } from "../../raster/sample-kernels.js";
import { convertBand } from "../../raster/values.js";
import { bareBands, type Expression, OPERATIONS } from "./expression.js";

/** So many pixels of every step fit in the processor's cache. */
const RUN = 1024;
const [SET, NARROW, WIDEN] = [0, 1, 2];

/**
 * Gives `target` one band for each result, NaN where it has no value. `bands` are masked float32 rasters of the same
 * size. A pixel is valid where all its results are, or unless `needsAll`, where any is.
 */
export function evaluate(expression: Expression, bands: readonly Raster[], target: Raster, needsAll: boolean): void {
  if (target.format.type === "float64") gatherDoubles(expression, bands, target);
  else compute(expression, bands, target, needsAll);
}

function compute(expression: Expression, bands: readonly Raster[], target: Raster, needsAll: boolean): void {
  const { steps, results } = expression;
  const { operate, storeResult } = sampleKernels();
  using scratch = new Allocation(4 * (RUN * steps.length + bands.length));
  const rows = steps.map((step, i) => {
    const address = scratch.address + 4 * RUN * i;
    if ("constant" in step) new Float32Array(heapBuffer(), address, RUN).fill(step.constant);
    return address;
  });
  const masks = new Uint32Array(heapBuffer(), scratch.address + 4 * RUN * steps.length, bands.length);
  const codes = steps.map((step) => ("operation" in step ? OPERATIONS.indexOf(step.operation) : -1));
  const maskAt = ({ mask }: Raster, x: number, y: number): number =>
    (mask as Raster).address + y * (mask as Raster).stride + x;
  for (let y = 0; y < target.height; y++) {
    for (let x = 0; x < target.width; x += RUN) {
      const width = Math.min(RUN, target.width - x);
      for (let i = 0; i < steps.length; i++) {
        const step = steps[i];
        if ("band" in step) rows[i] = bands[step.band].address + y * bands[step.band].stride + 4 * x;
        else if ("operands" in step) {
          const [a, b = a, c = a] = step.operands;
          operate(codes[i], rows[i], rows[a], rows[b], rows[c], width);
        }
      }
      for (let i = 0; i < results.length; i++) {
        const { step, bands: inputs } = results[i];
        for (let n = 0; n < inputs.length; n++) masks[n] = maskAt(bands[inputs[n]], x, y);
        const to = target.address + y * target.stride + x * target.pixelBytes + 4 * i;
        const rule = i === 0 ? SET : needsAll ? NARROW : WIDEN;
        storeResult(
          rows[step],
          masks.byteOffset,
          inputs.length,
          to,
          target.pixelBytes,
          maskAt(target, x, y),
          rule,
          width,
        );
      }
    }
  }
}

/** Bands that a float32 would round are passed on in doubles, and take part in no arithmetic. */
function gatherDoubles(expression: Expression, bands: readonly Raster[], target: Raster): void {
  const mask = target.mask as Raster;
  const valid = mask.bytes();
  mask.fill(0);
  for (const [i, band] of bareBands(expression).entries()) {
    const source = bands[band as number];
    between(source, source).blankInvalid();
    convertBand(source, 0, target, i);
    const own = (source.mask as Raster).bytes();
    for (let y = 0; y < target.height; y++)
      for (let x = 0; x < target.width; x++) if (own[y * source.width + x]) valid[y * mask.stride + x] = 255;
  }
}

/** Makes `target` transparent where `flags`, which are masked float32 of the same size, are true. */
export function hideWhere(flags: Raster, target: Raster): void {
  const [own, { address, stride, pixelBytes }] = [flags.mask as Raster, target.mask ?? target];
  const { hideRow } = sampleKernels();
  for (let y = 0; y < target.height; y++)
    hideRow(
      flags.address + y * flags.stride,
      own.address + y * own.stride,
      address + y * stride,
      pixelBytes,
      target.width,
    );
}
