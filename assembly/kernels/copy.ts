export function copyRows(from: usize, fromStride: usize, to: usize, toStride: usize, bytes: usize, rows: i32): void {
  for (let row = 0; row < rows; row++, from += fromStride, to += toStride) memory.copy(to, from, bytes);
}

export function fillRows(to: usize, stride: usize, bytes: usize, rows: i32, value: u8): void {
  if (stride === bytes) memory.fill(to, value, bytes * rows);
  else for (let row = 0; row < rows; row++, to += stride) memory.fill(to, value, bytes);
}
