import { loadSample, toByte } from "./sample";

/** Lowers a mask to an alpha band. */
export function maskFromAlpha(
  from: usize,
  fromStride: usize,
  step: i32,
  type: i32,
  gain: f64,
  mask: usize,
  maskStride: usize,
  width: i32,
  height: i32,
): void {
  const plainBytes = type === 0 && gain === 1;
  for (let y = 0; y < height; y++, from += fromStride, mask += maskStride) {
    for (let x = 0; x < width; x++) {
      const alpha = plainBytes ? load<u8>(from + x * step) : toByte(loadSample(from + x * step, type) * gain);
      store<u8>(mask + x, min<u8>(alpha, load<u8>(mask + x)));
    }
  }
}

/**
 * Clears a mask where a pixel has a NaN, or lies within `radius` of no-data.
 * `probes` holds two f64 for each band that counts: its byte offset in the pixel, and its no-data value or NaN.
 */
export function maskFromNoData(
  from: usize,
  fromStride: usize,
  step: i32,
  type: i32,
  probes: usize,
  count: i32,
  radius: f64,
  mask: usize,
  maskStride: usize,
  width: i32,
  height: i32,
): void {
  const limit = radius * radius;
  const isFloat = type === 6 || type === 7;
  const probesEnd = probes + count * 16;
  for (let y = 0; y < height; y++, from += fromStride, mask += maskStride) {
    for (let x = 0; x < width; x++) {
      let distance: f64 = 0;
      for (let probe = probes; probe < probesEnd; probe += 16) {
        const value = loadSample(from + x * step + <i32>load<f64>(probe), type);
        const noData = load<f64>(probe, 8);
        if (isFloat && F64.isNaN(value)) {
          distance = 0;
          break;
        }
        if (value !== noData) distance += (value - noData) * (value - noData);
        if (!isFloat && distance > limit) break;
      }
      if (distance <= limit) store<u8>(mask + x, 0);
    }
  }
}
