import { inflateSync } from "node:zlib";

/** The first sample of one of our PNGs, whose first row is unfiltered. A full decoder would take longer than the server. */
export function firstSample(png: Buffer): number {
  const start = png.indexOf("IDAT") + 4;
  return inflateSync(png.subarray(start, start + png.readUInt32BE(start - 8)))[1];
}
