// Takes a collar, or what lies outside a cutline, off a member that has been drawn on its mosaic's grid.
import { pad } from "../../geo/rect.js";
import { MASK, Raster } from "../../raster/raster.js";
import { isFloat } from "../../raster/sample-types.js";
import type { StackMember } from "../merge/stack.js";
import type { Edges } from "./edges.js";

const [KEPT, FRINGE, GONE] = [0, 1, 2];

/** In the level's pixels. */
export interface Trim {
  /** What lies outside these is gone. */
  readonly rings: Edges;
  /** Those of their sides that have a margin beyond them. */
  readonly sides: Edges;
  /** Within this of a side, it is a pixel's colour that tells. */
  readonly doubt: number;
  /** The colours of a collar, from 0 to 255. */
  readonly shades: readonly number[];
  readonly tolerance: number;
  /** So many pixels beside the margin are blended with it, by reduction or compression. */
  readonly fringe: number;
}

/** In a picture, the fringe gets the colours from just inside it, so that sheets which abut leave no gap. Values lose it. */
export function trimmed(member: StackMember, trim: Trim): StackMember {
  const { rings, sides, doubt, fringe } = trim;
  const reach = doubt + fringe + 2;
  const isFar = (region: Parameters<StackMember["prefetch"]>[0]): boolean =>
    !sides.isNear(region, reach) && !rings.isNear(region, 0);
  return {
    ...member,
    prefetch(region, context) {
      if (!isFar(region) || rings.encloses(region)) member.prefetch(region, context);
    },
    async draw(target, context) {
      if (isFar(target)) return rings.encloses(target) ? member.draw(target, context) : target.clear();
      using around = fringe > 0 ? Raster.allocate(pad(target, 2 * fringe + 1), target.format) : undefined;
      await member.draw(around ?? target, context);
      trimDrawn(around ?? target, trim, reach);
      if (around) target.copyFrom(around);
    },
  };
}

function trimDrawn(drawn: Raster, { rings, sides, doubt, shades, tolerance, fringe }: Trim, reach: number): void {
  const { width, height, pixelBytes, stride, format } = drawn;
  using plane = Raster.allocate(drawn, MASK);
  using marks = Raster.allocate(drawn, MASK);
  plane.fill(255);
  marks.fill(KEPT);
  sides.markDistances(plane, reach);
  const [distances, states, bytes] = [plane.bytes(), marks.bytes(), drawn.bytes()];
  const crossings = rings.crossings(drawn);
  const isShade = shadeTest(drawn, shades);
  // Where colour cannot tell, all that is in doubt goes.
  const [doubtful, tested] = [doubt, doubt + 1].map((distance) => (255 * distance) / reach);
  const band: number[] = [];
  for (let y = 0; y < height; y++) {
    const [row, start] = [[0, ...crossings[y], width], y * width];
    for (let i = 0; i + 1 < row.length; i += 2) states.fill(GONE, start + row[i], start + row[i + 1]);
  }
  const words = new Uint32Array(distances.buffer, distances.byteOffset, distances.length >> 2);
  for (let word = 0; 4 * word < distances.length; word++) {
    if (words[word] === 0xffffffff) continue;
    for (let at = 4 * word; at < Math.min(distances.length, 4 * word + 4); at++) {
      const distance = distances[at];
      if (distance === 255) continue;
      if (shades.length > 0 && distance <= (states[at] === GONE ? doubtful : tested)) {
        // Well inside the outline, what is almost black is more likely a shadow; outside, noise.
        const most =
          states[at] === GONE && tolerance > 2
            ? 2 * tolerance
            : distance > doubtful / 3
              ? Math.max(2, tolerance / 3)
              : tolerance;
        states[at] = !isShade || isShade(at % width, Math.floor(at / width), most) ? GONE : KEPT;
      }
      if (states[at] === GONE || distance <= tested) band.push(at);
    }
  }

  const fringes: number[] = [];
  for (const at of fringe > 0 ? band : []) {
    const [x, y] = [at % width, Math.floor(at / width)];
    const isBorder =
      states[at] === GONE &&
      ((x > 0 && states[at - 1] < GONE) ||
        (x + 1 < width && states[at + 1] < GONE) ||
        states[at - width] < GONE ||
        states[at + width] < GONE);
    for (let row = Math.max(0, y - fringe); isBorder && row <= Math.min(height - 1, y + fringe); row++) {
      for (
        let near = row * width + Math.max(0, x - fringe);
        near <= row * width + Math.min(width - 1, x + fringe);
        near++
      ) {
        if (states[near] !== KEPT) continue;
        states[near] = format.masked ? GONE + 1 : FRINGE;
        fringes.push(near);
      }
    }
  }
  if (format.masked) for (const at of fringes) states[at] = GONE;
  else paintOver(bytes, stride, states, width, fringes, fringe + 1);

  const mask = drawn.mask?.bytes();
  for (let from = states.indexOf(GONE), to = from; from >= 0; from = states.indexOf(GONE, to), to = from) {
    const [x, y] = [from % width, Math.floor(from / width)];
    const kept = states.subarray(from, from + width - x);
    const ends = [kept.indexOf(KEPT), kept.indexOf(FRINGE)].map((end) => (end < 0 ? kept.length : end));
    const count = Math.min(...ends);
    to = from + count;
    bytes.fill(0, y * stride + x * pixelBytes, y * stride + (x + count) * pixelBytes);
    mask?.fill(0, y * (drawn.mask as Raster).stride + x, y * (drawn.mask as Raster).stride + x + count);
  }
}

/** Gives each pixel of the fringe the colour of the nearest that is kept. One that has none near is a speck of noise. */
function paintOver(
  bytes: Buffer,
  stride: number,
  states: Uint8Array,
  width: number,
  fringes: readonly number[],
  reach: number,
): void {
  const pixels = new Uint32Array(bytes.buffer, bytes.byteOffset, bytes.length >> 2);
  const [height, rowLength] = [states.length / width, stride >> 2];
  for (const at of fringes) {
    const [x, y] = [at % width, Math.floor(at / width)];
    let [colour, nearest] = [0, Infinity];
    for (let row = Math.max(0, y - reach); row <= Math.min(height - 1, y + reach); row++) {
      for (let column = Math.max(0, x - reach); column <= Math.min(width - 1, x + reach); column++) {
        const distance = (row - y) ** 2 + (column - x) ** 2;
        if (distance >= nearest || states[row * width + column] !== KEPT || pixels[row * rowLength + column] === 0)
          continue;
        nearest = distance;
        colour = pixels[row * rowLength + column];
      }
    }
    if (pixels[y * rowLength + x] !== 0) pixels[y * rowLength + x] = colour;
  }
}

/** Undefined for floats, in which a collar's colour is not known. */
function shadeTest(
  drawn: Raster,
  shades: readonly number[],
): ((x: number, y: number, tolerance: number) => boolean) | undefined {
  const { type, bands, masked } = drawn.format;
  if (isFloat(type) || type.endsWith("64")) return undefined;
  const samples = drawn.samples() as Uint8Array;
  const [rowLength, last] = [drawn.stride / samples.BYTES_PER_ELEMENT, Math.min(bands, 3) - 1];
  const [hasBlack, hasWhite] = [0, 255].map((shade) => shades.includes(shade));
  return (x, y, tolerance) => {
    const at = y * rowLength + x * bands;
    if (!masked && samples[at + 3] === 0) return false;
    const [a, b, c] = [samples[at], samples[at + (last >> 1)], samples[at + last]];
    return (hasBlack && Math.max(a, b, c) <= tolerance) || (hasWhite && Math.min(a, b, c) >= 255 - tolerance);
  };
}
