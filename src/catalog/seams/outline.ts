// Finds where a file's imagery ends: at a collar, at no-data, or at its edge.
import { simplified, traceRings } from "../../geo/rings.js";
import { signedArea } from "../../geo/shapes.js";
import { spread } from "../../raster/spread.js";
import type { Header } from "../index/header.js";
import type { Ring } from "../index/mending.js";
import { inFile, type Thumbnail } from "./thumbnail.js";

/**
 * Levels by which a collar's pixels may differ from black or white. Reducing has evened out most of JPEG's
 * noise. White gets twice as much, since no shadow is mistaken for it.
 */
const [EXACT, NOISY] = [2, 12];
/** A collar runs along this share of the shorter side from a corner, or along four times that anywhere. */
const LEAST_CONTACT = 1 / 8;
/** In the thumbnail's pixels. */
const TOLERANCE = 0.9;
const DOUBT = 2.5;
/** A shadow or a road that is narrower than twice this does not lead the collar into the scene. */
const NARROW = 3;
/** An inlet up to this size, in the collar's very shade, is part of a ragged edge. */
const LARGEST_NOTCH = 120;
const LEAST_AREA = 16;
const MOST_POINTS = 400;

/** In the file's pixels. It is stored. */
export interface FoundOutline {
  /** Left out where the imagery fills the file. */
  readonly rings?: readonly Ring[];
  /** Those of its collar, if it has one. */
  readonly shades?: readonly number[];
  readonly doubt?: number;
  /** Whether compression, now or in an earlier copy, has left noise in the collar. */
  readonly isNoisy?: boolean;
}

/** `wanted` are the shades that a collar may have. */
export function findOutline(
  thumbnail: Thumbnail,
  header: Header,
  wanted: readonly number[],
  isNoisy: boolean,
): FoundOutline {
  const { width, height, pixels } = thumbnail;
  const isNear = (at: number, shade: number, tolerance: number): boolean =>
    pixels[4 * at + 3] === 255 && strayOf(pixels, at, shade) <= tolerance;
  const outside = new Uint8Array(width * height);
  const isClear = (at: number): boolean => pixels[4 * at + 3] === 0;
  const hasClear = flood(outside, width, isClear, () => true);
  const shades = wanted.filter((shade) => {
    const isShade = (at: number): boolean => isNear(at, shade, isNoisy ? (shade ? 2 : 1) * NOISY : EXACT);
    // A roof or a cloud at the edge is no collar.
    return flood(
      outside,
      width,
      isShade,
      (contact, hasCorner) => contact >= Math.min(width, height) * LEAST_CONTACT * (hasCorner ? 1 : 4),
    );
  });
  if (!hasClear && shades.length === 0) return {};

  const imagery = closed(outside, width);
  openNotches(imagery, width, (at) => outside[at] === 1 && shades.some((shade) => isNear(at, shade, 2 * EXACT)));
  const traced = traceRings(imagery, width).filter((ring) => Math.abs(signedArea(ring)) >= LEAST_AREA);
  let [rings, stray] = [traced, TOLERANCE / 2];
  do {
    stray *= 2;
    rings = traced.map((ring) => simplified(ring, stray)).filter(({ length }) => length > 2);
  } while (rings.flat().length > MOST_POINTS);
  const placed = ([x, y]: Ring[number]): Ring[number] => {
    const [column, row] = inFile(thumbnail, x, y).map((value) => Math.round(value * 4) / 4);
    const within = (own: number, at: number, last: number, size: number): number =>
      at === 0 ? 0 : at === last ? size : Math.max(0, Math.min(size, own));
    return [within(column, x, width, header.width), within(row, y, height, header.height)];
  };
  const doubt = (DOUBT + stray - TOLERANCE) * Math.max(thumbnail.scaleX, thumbnail.scaleY);
  return { rings: rings.map((ring) => ring.map(placed)), ...(shades.length > 0 && { shades, doubt, isNoisy }) };
}

/** How far a pixel's farthest channel is from a shade of grey. */
export function strayOf(pixels: Uint8Array, at: number, shade: number): number {
  return Math.max(
    Math.abs(pixels[4 * at] - shade),
    Math.abs(pixels[4 * at + 1] - shade),
    Math.abs(pixels[4 * at + 2] - shade),
  );
}

/** The pixels that are joined to `start`. They are marked in `seen`. */
function regionAt(start: number, width: number, seen: Uint8Array, belongs: (at: number) => boolean): number[] {
  const region: number[] = [];
  const visit = (at: number): void => {
    if (seen[at] !== 0 || !belongs(at)) return;
    seen[at] = 1;
    region.push(at);
  };
  visit(start);
  for (const at of region) {
    if (at % width > 0) visit(at - 1);
    if (at % width < width - 1) visit(at + 1);
    if (at >= width) visit(at - width);
    if (at + width < seen.length) visit(at + width);
  }
  return region;
}

/** Marks the regions that touch the edge and pass the test. Returns whether there were any. */
function flood(
  marks: Uint8Array,
  width: number,
  belongs: (at: number) => boolean,
  isWanted: (contact: number, hasCorner: boolean) => boolean,
): boolean {
  const isSide = (at: number): boolean => at % width === 0 || at % width === width - 1;
  const isEnd = (at: number): boolean => at < width || at >= marks.length - width;
  const seen = new Uint8Array(marks.length);
  let isFound = false;
  for (let start = 0; start < marks.length; start += isEnd(start) || start % width ? 1 : Math.max(1, width - 1)) {
    if (seen[start] || !belongs(start)) continue;
    const region = regionAt(start, width, seen, belongs);
    const contact = region.filter((at) => isSide(at) || isEnd(at));
    if (
      !isWanted(
        contact.length,
        contact.some((at) => isSide(at) && isEnd(at)),
      )
    )
      continue;
    isFound = true;
    for (const at of region) marks[at] = 1;
  }
  return isFound;
}

function openNotches(imagery: Uint8Array, width: number, isCollar: (at: number) => boolean): void {
  const seen = imagery.map((isImagery) => 1 - isImagery);
  for (let start = 0; start < seen.length; start++) {
    const notch = seen[start] || !isCollar(start) ? [] : regionAt(start, width, seen, isCollar);
    if (notch.length <= LARGEST_NOTCH) for (const at of notch) imagery[at] = 0;
  }
}

/** The imagery, with its narrow inlets filled. Beyond the file's edge there is taken to be none, so a thin collar stays. */
function closed(outside: Uint8Array, width: number): Uint8Array {
  const [wide, height] = [width + 4 * NARROW, outside.length / width];
  const padded = new Uint8Array(wide * (height + 4 * NARROW)).fill(1);
  const rowAt = (y: number): number => (y + 2 * NARROW) * wide + 2 * NARROW;
  for (let y = 0; y < height; y++) padded.set(outside.subarray(y * width, (y + 1) * width), rowAt(y));
  spread(padded, wide, NARROW, 0);
  spread(padded, wide, NARROW, 1);
  return outside.map((_, at) => 1 - padded[rowAt(Math.floor(at / width)) + (at % width)]);
}
