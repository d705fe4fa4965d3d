type Column = Float64Array | Uint32Array | Uint8Array;

/** A column with room for `length` values: this one, or a longer copy in the same kind of memory. */
export function withRoom<T extends Column>(column: T, length: number): T {
  if (length <= column.length) return column;
  const Memory = column.buffer instanceof SharedArrayBuffer ? SharedArrayBuffer : ArrayBuffer;
  const Kind = column.constructor as new (buffer: ArrayBufferLike) => T;
  const longer = new Kind(new Memory(2 * length * column.BYTES_PER_ELEMENT));
  longer.set(column);
  return longer;
}

export function sharedIntegers(length: number): Uint32Array {
  return new Uint32Array(new SharedArrayBuffer(4 * length));
}

/** A binary search: the first index below `length` for which `isBefore` fails, or else `length`. */
export function countWhile(length: number, isBefore: (index: number) => boolean): number {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isBefore(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}
