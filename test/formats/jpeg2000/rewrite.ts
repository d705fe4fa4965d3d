// Makes the kinds of codestream that opj_compress cannot write, out of ones that it can.

export const short = (value) => Buffer.from([value >> 8, value & 255]);
export const long = (value) => Buffer.concat([short(value >>> 16), short(value & 0xffff)]);
export const segment = (marker, ...body) =>
  Buffer.concat([short(marker), short(Buffer.concat(body).length + 2), ...body]);
export const box = (type, ...body) => Buffer.concat([long(Buffer.concat(body).length + 8), Buffer.from(type), ...body]);

/** A codestream's main header, and each tile-part's SOT, other segments and data. */
export function split(codestream) {
  const skipTo = (marker, start) => {
    let at = start;
    while (codestream.readUInt16BE(at) !== marker) at += 2 + codestream.readUInt16BE(at + 2);
    return at;
  };
  const main = codestream.subarray(0, skipTo(0xff90, 2));
  const parts: { sot: Buffer; header: Buffer; data: Buffer }[] = [];
  for (let at = main.length; codestream.readUInt16BE(at) === 0xff90; at += codestream.readUInt32BE(at + 6)) {
    const dataMarker = skipTo(0xff93, at);
    parts.push({
      sot: codestream.subarray(at, at + 12),
      header: codestream.subarray(at + 12, dataMarker),
      data: codestream.subarray(dataMarker + 2, at + codestream.readUInt32BE(at + 6)),
    });
  }
  return { main, parts };
}

export function assemble(main, parts) {
  const bytes = parts.flatMap(({ sot, header, data }) => [
    sot.subarray(0, 6),
    long(14 + header.length + data.length),
    sot.subarray(10),
    header,
    short(0xff93),
    data,
  ]);
  return Buffer.concat([main, ...bytes, short(0xffd9)]);
}

/** Cuts data that has SOP markers into its packets. */
export function packetsOf(data) {
  const packets: Buffer[] = [];
  for (let at = 0, next = 0; at < data.length; at = next) {
    next = data.indexOf(Buffer.from("ff910004", "hex"), at + 6);
    if (next < 0) next = data.length;
    packets.push(data.subarray(at, next));
  }
  return packets;
}

/** Moves the packet headers of a codestream that has SOP and EPH markers into PPM or PPT segments. */
export function packHeaders(codestream, kind) {
  const { main, parts } = split(codestream);
  const inSegments = (marker, bytes) =>
    Array.from({ length: Math.ceil(bytes.length / 500) }, (_, n) =>
      segment(marker, Buffer.from([n]), bytes.subarray(500 * n, 500 * n + 500)),
    );
  const moved = parts.map((part) => {
    const packets = packetsOf(part.data).map((packet) => ({ packet, end: packet.indexOf(short(0xff92), 6) + 2 }));
    const headers = Buffer.concat(packets.map(({ packet, end }) => packet.subarray(6, end)));
    const data = Buffer.concat(packets.flatMap(({ packet, end }) => [packet.subarray(0, 6), packet.subarray(end)]));
    return { ...part, data, headers, header: Buffer.concat(kind === "PPT" ? inSegments(0xff61, headers) : []) };
  });
  const all = Buffer.concat(moved.flatMap(({ headers }) => [long(headers.length), headers]));
  return assemble(Buffer.concat([main, ...(kind === "PPM" ? inSegments(0xff60, all) : [])]), moved);
}

/** Every tile's first tile-part, from the last tile to the first, then every second one, and so on. */
export function interleaveTileParts(codestream) {
  const { main, parts } = split(codestream);
  return assemble(
    main,
    parts.sort((a, b) => a.sot[10] - b.sot[10] || b.sot.readUInt16BE(4) - a.sot.readUInt16BE(4)),
  );
}

/** A JP2 file of an 8-bit codestream, with these boxes in its header. */
export function wrap(codestream, space, ...boxes) {
  const size = [codestream.subarray(12, 16), codestream.subarray(8, 12), codestream.subarray(40, 42)];
  const header = [box("ihdr", ...size, Buffer.from([7, 7, 0, 0])), box("colr", Buffer.from([1, 0, 0]), long(space))];
  return Buffer.concat([
    box("jP  ", long(0x0d0a870a)),
    box("ftyp", Buffer.from("jp2 \0\0\0\0jp2 ")),
    box("jp2h", ...header, ...boxes),
    box("jp2c", codestream),
  ]);
}
