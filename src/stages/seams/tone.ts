import { Allocation } from "../../raster/heap.js";
import type { Raster } from "../../raster/raster.js";
import { sampleKernels } from "../../raster/sample-kernels.js";

/** Past these levels, a curve that would clip bends towards black or white. */
const [TOE, SHOULDER] = [12, 232];

/** `tone` has a gain and an offset for red, green and blue. No two shades of the picture become one by clipping. */
export function applyTone(picture: Raster, tone: readonly (readonly [gain: number, offset: number])[]): void {
  const curves = [...tone, [1, 0]].map(([gain, offset]) => {
    const toe = offset < 0 ? TOE / ((TOE - offset) / gain) : 0;
    const shoulder = 255 * gain + offset > 255.5 ? (255 - SHOULDER) / (255 - (SHOULDER - offset) / gain) : 0;
    // Slopes are in 8,192ths and heights in 32nds, for the kernel's fixed point.
    const lines = [8192 * gain, 32 * offset + 16, 8192 * toe, 8192 * shoulder, 32 * 255 * (1 - shoulder) + 16];
    // Between these, the middle line is all that counts.
    return [...lines, toe && TOE + 2, shoulder ? SHOULDER - 8 : 255];
  });
  using lines = Allocation.copyOf(Int16Array.from({ length: 56 }, (_, i) => Math.round(curves[i % 4][i >> 3])));
  sampleKernels().applyTone(picture.address, picture.stride, picture.width, picture.height, lines.address);
}
