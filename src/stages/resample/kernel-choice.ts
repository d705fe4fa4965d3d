import { type Kernel, type Kernels, NEAREST, type Resampling, radiusOf, WARP_RADIUS } from "../../raster/resampling.js";
import type { Stage } from "../stage.js";

// Each resampling blurs, and the blurs add up. So a kernel adds only what its source lacks of the blur that one exact
// reduction has, and sharpens where the source has too much. Blur is a variance, and 1 is that of linear interpolation
// between the source's pixels. The figures are fitted to gdalwarp's pictures, by `test/stages/detail.test.ts`.

/** What a resampling is for. */
export interface Sampling {
  readonly resampling: Resampling;
  /** The result is a mosaic's grid, which is resampled again, so it must lose as little as it can. */
  readonly isIntermediate?: boolean;
  /** The result is shaded. Linear enlargement would give each source pixel one slope, and show it as a block. */
  readonly keepsSlopes?: boolean;
}

/** The blur to aim for, in the target's pixels. It is a little under gdalwarp's, so that no error takes it over. */
const GOAL = 0.85;
/** What interpolation takes from a reduced level near 1:1, where the level's finest detail would still show. */
const NEAR_COPY_LOSS = 0.95;
/** What a warp's kernel has left in its pixels. */
const WARPED = { bilinear: 1, cubic: 0.4 };
/** Aimed for beneath no blur at all, since any shift loses the finest detail. */
const INTERMEDIATE_MARGIN = 2;
/** A wavelet's first level is crisper than a mean of four, and so is every level of the reversible wavelet. */
const FIRST_WAVELET_LEVEL = { bilinear: 0.6, cubic: 1.1, direct: 0.25 };
const REVERSIBLE_WAVELET = 0.8;

/** Heights that are enlarged more than this, linearly, show as blocks when they are shaded. */
export const BLOCKY_SCALE = 1.5;

const WIDEST = 8;
/** An edge then overshoots by an eighth more, at most. */
const SHARPEST = { bilinear: 2, cubic: 1.5 };
/** An answer that is enlarged more than this is not sharpened, since its fingerprint covers no further pixels. */
const LEAST_SHARPENED_STEP = 0.8;

/** For an axis along which `step` pixels of the level fall in one of the target's. */
export function kernelFor(sampling: Sampling, source: Stage, level: number, step: number): Kernel {
  const { resampling, isIntermediate, keepsSlopes } = sampling;
  if (resampling === "nearest") return NEAREST;
  const plain = resampling === "cubic" ? 1 : 0;
  const square = step * step;
  // Values are never sharpened: the overshoot would be heights that the ground does not have.
  if (source.info.colorModel !== "picture") {
    const smoothness = keepsSlopes && !plain ? Math.min(1, Math.max(0, 6 * (1 / BLOCKY_SCALE - step))) : 0;
    return rounded(square - 0.5, plain - smoothness, 0);
  }
  const { scaleX, isWarped, lag } = source.levels[level];
  let blur = Math.max(1, GOAL * square);
  if (lag && scaleX === 2) blur += isIntermediate ? FIRST_WAVELET_LEVEL[resampling] : FIRST_WAVELET_LEVEL.direct;
  if (lag && !source.info.lossy) blur += REVERSIBLE_WAVELET;
  if (isIntermediate) blur -= INTERMEDIATE_MARGIN * Math.min(1, square);
  else if (step >= LEAST_SHARPENED_STEP && (isWarped || scaleX > 1))
    blur -= NEAR_COPY_LOSS / Math.max(1, square * square) + (isWarped ? WARPED[resampling] : 0);
  // Any narrower, and what is too fine for the target would show as a moiré.
  const least = Math.max(1, square);
  return rounded(Math.max(least, blur), plain, Math.min(SHARPEST[resampling], Math.max(0, least - blur)));
}

/** As `kernelFor`, within the reach of a warp. */
export function meshKernelsFor(
  sampling: Sampling,
  source: Stage,
  level: number,
  across: number,
  down: number,
): Kernels {
  const along = (step: number): Kernel => {
    const kernel = kernelFor(sampling, source, level, step);
    return { ...kernel, widening: kernel.widening / Math.max(1, radiusOf(kernel) / WARP_RADIUS) };
  };
  return [along(across), along(down)];
}

/** In steps, so that the weights of one request serve the next. */
function rounded(blur: number, curve: number, sharpening: number): Kernel {
  const widening = Math.min(WIDEST, Math.sqrt(Math.max(1, blur)));
  return {
    widening: Math.round(widening * 16) / 16,
    curve: Math.round(curve * 8) / 8 || 0,
    sharpening: Math.round(sharpening * 8) / 8,
  };
}

export function isSpline(kernels: readonly Kernel[]): boolean {
  return kernels.some(({ curve }) => curve < 0);
}
