import { MARKER, SOT_BYTES } from "../codestream/markers.js";

/** An HTJ2K code-block: its cleanup segment, and then perhaps one of refinement passes. */
export interface HtBlock {
  readonly data: Uint8Array;
  readonly cleanupLength: number;
  /** From 1 to 3. */
  readonly passes: number;
  readonly width: number;
  readonly height: number;
  readonly bandPlanes: number;
  readonly zeroPlanes: number;
  readonly style: number;
}

/**
 * What the codestream decodes to. `whole`: the coefficients. `halves`: three components, of which the first less the
 * second is the coefficient. `scaled`: the top 16 bits of the band's range.
 */
export type Rendering = "whole" | "halves" | "scaled";

const CAPABILITIES = 0xff50;
const SIGNED_16_BITS = 0x8f;
/** Bits that a length has beyond its first three. */
const EXTRA_LENGTH_BITS = 14;

const short = (value: number): number[] => [value >> 8, value & 255];
const long = (value: number): number[] => [...short(value >>> 16), ...short(value & 0xffff)];
const segment = (marker: number, body: number[]): number[] => [...short(marker), ...short(body.length + 2), ...body];
const exponentOf = (side: number): number => Math.max(0, 30 - Math.clz32(side - 1));

/** A codestream that has no wavelet and nothing but this code-block. */
export function loneBlock(block: HtBlock, rendering: Rendering): Buffer {
  const { width, height, bandPlanes, data } = block;
  const header = packetHeader(block);
  // The colour transform halves two equal chroma components: one rounded up, and the other down.
  const packets = rendering === "halves" ? [Uint8Array.of(0), header, data, header, data] : [header, data];
  const components = rendering === "halves" ? 3 : 1;
  const size = [width, height, 0, 0, width, height, 0, 0].flatMap(long);
  const depths = Array(components).fill([SIGNED_16_BITS, 1, 1]).flat();
  const blocks = [exponentOf(width), exponentOf(height), block.style, Number(rendering !== "scaled")];
  const length = packets.reduce((sum, packet) => sum + packet.length, SOT_BYTES + 2);
  const head = [
    short(MARKER.startOfCodestream),
    segment(MARKER.size, [0x40, 0, ...size, 0, components, ...depths]),
    segment(CAPABILITIES, [0, 2, 0, 0, 0, 0]),
    segment(MARKER.codingStyle, [0, 0, 0, 1, Number(components === 3), 0, ...blocks]),
    segment(MARKER.quantisation, rendering === "scaled" ? [2, (bandPlanes + 1) << 3, 0] : [32, bandPlanes << 3]),
    segment(MARKER.startOfTilePart, [0, 0, ...long(length), 0, 1]),
    short(MARKER.startOfData),
  ].flat();
  return Buffer.concat([Uint8Array.from(head), ...packets, Uint8Array.from(short(MARKER.endOfCodestream))]);
}

function packetHeader({ data, cleanupLength, passes, zeroPlanes }: HtBlock): Uint8Array {
  const binary = (value: number, more: number): string => value.toString(2).padStart(3 + EXTRA_LENGTH_BITS + more, "0");
  const bits = [
    `11${"0".repeat(zeroPlanes)}1`,
    ["0", "10", "1100"][passes - 1],
    `${"1".repeat(EXTRA_LENGTH_BITS)}0`,
    binary(cleanupLength, 0),
    passes > 1 ? binary(data.length - cleanupLength, passes - 2) : "",
  ].join("");
  const bytes: number[] = [];
  for (let at = 0; at < bits.length || bytes.at(-1) === 0xff; ) {
    const count = bytes.at(-1) === 0xff ? 7 : 8;
    bytes.push(Number.parseInt(bits.slice(at, at + count).padEnd(count, "0"), 2));
    at += count;
  }
  return Uint8Array.from(bytes);
}
