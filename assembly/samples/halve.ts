import {
  height,
  pixelBytes,
  sampleAt,
  target,
  targetMask,
  targetMaskStride,
  targetStride,
  validityAt,
  width,
} from "./planes";

function halveAs<T>(): void {
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      let sum: f64 = 0;
      let total = 0;
      let count = 0;
      for (let corner = 0; corner < 4; corner++) {
        const validity = <i32>validityAt(2 * x + (corner & 1), 2 * y + (corner >> 1));
        if (!validity) continue;
        total += validity;
        count++;
        sum += <f64>validity * sampleAt<T>(2 * x + (corner & 1), 2 * y + (corner >> 1));
      }
      store<u8>(targetMask + y * targetMaskStride + x, count === 4 ? total >> 2 : count ? total / count : 0);
      store<T>(target + y * targetStride + x * sizeof<T>(), <T>(count ? sum / <f64>total : 0));
    }
  }
}

/** Each of the target's pixels is the mean of four of the source's, weighed by their validity. */
export function halve(): void {
  if (pixelBytes === 4) halveAs<f32>();
  else halveAs<f64>();
}
