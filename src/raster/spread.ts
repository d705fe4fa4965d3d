/** Gives `value` to every byte that lies within `reach` columns and rows of one that has it. */
export function spread(mask: Uint8Array, width: number, reach: number, value: number): void {
  const before = new Uint8Array(mask.length);
  const along = (start: number, step: number, count: number): void => {
    for (let i = -reach, last = -Infinity; i < count; i++) {
      if (i + reach < count && before[start + (i + reach) * step] === value) last = i + reach;
      if (i >= 0 && i - last <= reach) mask[start + i * step] = value;
    }
  };
  const height = mask.length / width;
  before.set(mask);
  for (let y = 0; y < height; y++) along(y * width, 1, width);
  before.set(mask);
  for (let x = 0; x < width; x++) along(x, width, height);
}
