// Writes the kinds of TIFF that GDAL reads but does not write.

const TYPES = { short: 3, long: 4 };

/**
 * Each image is `{ data, fields, children?, next? }`, in one strip. A field's value is a number or a list of them, and
 * `undefined` leaves it out. The children become SubIFDs.
 */
export function tiffByHand(image) {
  const parts = [Buffer.from("49492a0000000000", "hex")];
  const append = (bytes) => {
    const at = parts.reduce((sum, { length }) => sum + length, 0);
    parts.push(Buffer.concat([bytes, Buffer.alloc(bytes.length % 2)]));
    return at;
  };
  const write = ({ data, fields, children = [], next = 0 }) => {
    const all = { 258: 8, 259: 1, 262: 1, 273: append(data), 279: data.length, ...fields };
    if (children.length) all[330] = children.map(write);
    const entries = Object.entries(all).filter(([, value]) => value !== undefined);
    const directory = Buffer.alloc(6 + 12 * entries.length);
    directory.writeUInt16LE(entries.length);
    for (const [i, [tag, value]] of entries.entries()) {
      const values = [value].flat();
      const type = [254, 273, 279, 330].includes(Number(tag)) ? "long" : "short";
      const bytes = Buffer.from((type === "long" ? Uint32Array : Uint16Array).from(values).buffer);
      const entry = directory.subarray(2 + 12 * i);
      entry.writeUInt16LE(Number(tag));
      entry.writeUInt16LE(TYPES[type], 2);
      entry.writeUInt32LE(values.length, 4);
      if (bytes.length <= 4) bytes.copy(entry, 8);
      else entry.writeUInt32LE(append(bytes), 8);
    }
    directory.writeUInt32LE(next, directory.length - 4);
    return append(directory);
  };
  parts[0].writeUInt32LE(write(image), 4);
  return Buffer.concat(parts);
}
