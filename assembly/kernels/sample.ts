// Sample types are numbered in the order of SAMPLE_TYPES in src/raster/sample-types.ts.

// @inline
export function loadSample(at: usize, type: i32): f64 {
  if (type === 0) return <f64>load<u8>(at);
  if (type === 2) return <f64>load<u16>(at);
  if (type === 3) return <f64>load<i16>(at);
  if (type === 6) return <f64>load<f32>(at);
  if (type === 7) return load<f64>(at);
  if (type === 1) return <f64>load<i8>(at);
  if (type === 4) return <f64>load<u32>(at);
  if (type === 5) return <f64>load<i32>(at);
  return type === 8 ? <f64>load<u64>(at) : <f64>load<i64>(at);
}

/** Rounds and clamps; NaN gives 0. */
// @inline
export function toByte(value: f64): u8 {
  return value >= 255 ? 255 : value > 0 ? <u8>(<i32>(value + 0.5)) : 0;
}
