// Colours that depend on one f32 value alone. Each paints one row, and leaves it clear where the mask is.

/** A stop is five f64: its value, and then red, green, blue and alpha. */
const STOP = 40;

/** Blends between the stops, the lowest first. Beyond the ends, their colours go on. */
export function rampRow(at: usize, mask: usize, to: usize, width: i32, stops: usize, count: i32): void {
  const last = stops + (count - 2) * STOP;
  const half = f64x2.splat(0.5);
  // Neighbouring pixels mostly lie between the same two stops.
  let below = stops;
  for (let x = 0; x < width; x++, at += 4, to += 4) {
    if (!load<u8>(mask + x)) {
      store<u32>(to, 0);
      continue;
    }
    const value = <f64>load<f32>(at);
    while (below > stops && value < load<f64>(below)) below -= STOP;
    while (below < last && value > load<f64>(below, STOP)) below += STOP;
    const along = (value - load<f64>(below)) / (load<f64>(below, STOP) - load<f64>(below));
    const share = f64x2.pmin(f64x2.splat(1), f64x2.pmax(f64x2.splat(0), f64x2.splat(along)));
    let redGreen = v128.load(below, 8);
    let blueAlpha = v128.load(below, 24);
    redGreen = f64x2.add(redGreen, f64x2.mul(share, f64x2.sub(v128.load(below, STOP + 8), redGreen)));
    blueAlpha = f64x2.add(blueAlpha, f64x2.mul(share, f64x2.sub(v128.load(below, STOP + 24), blueAlpha)));
    const alpha = f64x2.extract_lane(blueAlpha, 1);
    if (alpha < 255) {
      const rounded = floor(alpha + 0.5);
      redGreen = f64x2.div(f64x2.mul(redGreen, f64x2.splat(rounded)), f64x2.splat(255));
      blueAlpha = f64x2((f64x2.extract_lane(blueAlpha, 0) * rounded) / 255, rounded);
    }
    const low = i32x4.trunc_sat_f64x2_s_zero(f64x2.add(redGreen, half));
    const high = i32x4.trunc_sat_f64x2_s_zero(f64x2.add(blueAlpha, half));
    v128.store32_lane(to, i8x16.shuffle(low, high, 0, 4, 16, 20, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0), 0);
  }
}

/** metres = (R × 65536 + G × 256 + B) / 10 − 10000 */
export function terrainRgbRow(at: usize, mask: usize, to: usize, width: i32, zFactor: f64): void {
  for (let x = 0; x < width; x++) {
    const tenths = (<f64>load<f32>(at + 4 * x) * zFactor + 10000) * 10 + 0.5;
    const code = tenths >= 0xffffff ? 0xffffff : tenths > 0 ? <i32>tenths : 0;
    store<u32>(to + 4 * x, load<u8>(mask + x) ? 0xff000000 | ((code & 255) << 16) | (code & 0xff00) | (code >> 16) : 0);
  }
}
