// Writes the kinds of NITF 2.1 that GDAL reads but cannot write.

const text = (value, length) => String(value).padEnd(length);
const number = (value, length) => String(value).padStart(length, "0");
const SECURITY = text("U", 167);

export function nitfFile(data, fields) {
  const { width, height, block = [width, height], bands = 1, bits = 8, mode = "B", compression = "NC" } = fields;
  const { valueType = "INT", corners = " ", extensions = {}, level = 1, attachedTo = 0, at = [0, 0] } = fields;
  const records = Object.entries<string>(extensions)
    .map(([tag, contents]) => tag + number(contents.length, 5) + contents)
    .join("");
  const subheader = [
    text("IM", 123),
    SECURITY,
    text("0", 43),
    number(height, 8),
    number(width, 8),
    text(valueType, 3),
    text(bands > 1 ? "MULTI" : "MONO", 16),
    `${number(bits, 2)}R${corners}0${compression}${compression.startsWith("N") ? "" : "00.0"}${bands}`,
    `${text("M", 8)}N   0`.repeat(bands),
    `0${mode}`,
    ...[Math.ceil(width / block[0]), Math.ceil(height / block[1]), ...block].map((value) => number(value, 4)),
    `${number(bits, 2)}${number(level, 3)}${number(attachedTo, 3)}${number(at[1], 5)}${number(at[0], 5)}${"1.0 "}00000`,
    records ? `${number(records.length + 3, 5)}000${records}` : "00000",
  ].join("");
  const header = [
    text("NITF02.1003BF01", 119),
    SECURITY,
    text("00000000000", 56),
    number(404 + subheader.length + data.length, 12),
    `000404001${number(subheader.length, 6)}${number(data.length, 10)}${"0".repeat(25)}`,
  ].join("");
  return Buffer.concat([Buffer.from(header + subheader), data]);
}

/** One file with the images of several from `nitfFile`. */
export function joinedNitf(files) {
  const lengths = files.map((file) => file.subarray(363, 379));
  const counts = Buffer.from(number(388 + 16 * files.length, 6) + number(files.length, 3));
  return Buffer.concat([
    files[0].subarray(0, 354),
    counts,
    ...lengths,
    files[0].subarray(379, 404),
    ...files.map((file) => file.subarray(404)),
  ]);
}

/** A block mask, and then the blocks. One that is undefined is not stored. */
export function masked(blocks, pad: number[] = []) {
  const table = Buffer.alloc(10 + pad.length + 4 * blocks.length);
  table.writeUInt32BE(table.length);
  table.writeUInt16BE(4, 4);
  table.writeUInt16BE(8 * pad.length, 8);
  table.set(pad, 10);
  let offset = 0;
  for (const [n, block] of blocks.entries()) {
    table.writeUInt32BE(block ? offset : 0xffffffff, 10 + pad.length + 4 * n);
    offset += block?.length ?? 0;
  }
  return Buffer.concat([table, ...blocks.filter(Boolean)]);
}
