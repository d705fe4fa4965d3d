// Compares the colours of two files, where they overlap or along the edge that they share.
import { type Affine, apply, invert } from "../../geo/affine.js";
import { getCrs } from "../../geo/crs.js";
import { boxAround, intersectBoxes, type Point } from "../../geo/rect.js";
import { projector } from "../../geo/reproject.js";
import { isInside } from "../../geo/shapes.js";
import type { Ring } from "../index/mending.js";
import type { Thumbnail } from "./thumbnail.js";

const GRID = 20;
const ALONG_EDGE = 160;
const FEWEST_SAMPLES = 12;
/** Brighter is cloud, or clipped; darker is water or shadow, and mostly noise. */
const [DARKEST, BRIGHTEST] = [10, 245];
/** Samples that agree this well tell contrast apart from haze. */
const LEAST_CORRELATION = 0.985;
/** A ratio that is known to this share has half the weight. */
const GOOD_ERROR = 0.02;

/** A file, as far as it shows. */
export interface Sheet {
  readonly thumbnail: Thumbnail;
  readonly crs: string;
  readonly transform: Affine;
  /** In its CRS. A point must lie inside each of these sets of rings. */
  readonly bounds: readonly (readonly Ring[])[];
}

/** It is stored. */
export interface Comparison {
  /** From 0 to 1. */
  readonly weight: number;
  /** For each channel: the mean in the first file and in the second, and the log of the second's contrast over the first's. */
  readonly channels: readonly (readonly [first: number, second: number, logGain: number])[];
}

type Colour = readonly number[];

/** Undefined where they have too little in common. */
export function compare(first: Sheet, second: Sheet): Comparison | undefined {
  const [there, back] = [
    [first, second],
    [second, first],
  ].map(([from, to]) => {
    const project = projector(getCrs(from.crs), getCrs(to.crs));
    return from.crs === to.crs
      ? (point: Point): Point => point
      : (point: Point): Point | undefined => project(...point);
  });
  const step = Math.max(
    sizeOf(first),
    (sizeOf(second) * getCrs(second.crs).metresPerUnit) / getCrs(first.crs).metresPerUnit,
  );
  const [own, other] = [colourFinder(first), colourFinder(second)];
  const pairsAt = (places: readonly (readonly [Point, Point])[]): [Colour, Colour][] =>
    places.flatMap(([here, beside]) => {
      const moved = there(beside);
      const b = moved && other(moved);
      const a = b && own(here);
      return a && b ? [[a, b]] : [];
    });

  const reach = boxAround(
    second.bounds[0].flat().flatMap((point) => {
      const moved = back(point);
      return moved ? [moved] : [];
    }),
  );
  const { minX, minY, maxX, maxY } = intersectBoxes(boxAround(first.bounds[0].flat()), reach);
  const grid = Array.from({ length: minX < maxX && minY < maxY ? GRID * GRID : 0 }, (_, i): [Point, Point] => {
    const point: Point = [
      minX + (((i % GRID) + 0.5) * (maxX - minX)) / GRID,
      minY + ((Math.floor(i / GRID) + 0.5) * (maxY - minY)) / GRID,
    ];
    return [point, point];
  });
  const overlapping = pairsAt(grid);
  if (overlapping.length >= 4 * FEWEST_SAMPLES) return summary(overlapping, true);
  const facing = pairsAt(
    acrossEdges(first.bounds.flat(), 1.6 * step, {
      minX: minX - 2 * step,
      minY: minY - 2 * step,
      maxX: maxX + 2 * step,
      maxY: maxY + 2 * step,
    }),
  );
  return summary([...overlapping, ...facing], false);
}

function sizeOf({ thumbnail, transform }: Sheet): number {
  return Math.hypot(transform[1], transform[4]) * thumbnail.scaleX;
}

/** Pairs of points that face each other across the rings' sides, either way round. */
function acrossEdges(rings: readonly Ring[], gap: number, within: ReturnType<typeof boxAround>): [Point, Point][] {
  const spacing = Math.max(gap, (within.maxX - within.minX + within.maxY - within.minY) / ALONG_EDGE);
  const places: [Point, Point][] = [];
  for (const ring of rings) {
    for (const [i, [x, y]] of ring.entries()) {
      const [dx, dy] = [ring[(i + 1) % ring.length][0] - x, ring[(i + 1) % ring.length][1] - y];
      const length = Math.hypot(dx, dy);
      for (let along = Math.min(spacing, length) / 2; along < length; along += spacing) {
        const [midX, midY] = [x + (dx * along) / length, y + (dy * along) / length];
        if (midX < within.minX || midX > within.maxX || midY < within.minY || midY > within.maxY) continue;
        const [left, right] = [gap, -gap].map((by): Point => [midX - (dy * by) / length, midY + (dx * by) / length]);
        places.push([left, right], [right, left]);
      }
    }
  }
  return places;
}

/** The mean over two pixels each way, which differs little with the thumbnail's phase. */
function colourFinder({ thumbnail, transform, bounds }: Sheet): (point: Point) => Colour | undefined {
  const { width, height, pixels, scaleX, scaleY, lag = 0 } = thumbnail;
  const toPixels = invert(transform);
  return (point) => {
    const [column, row] = apply(toPixels, point[0], point[1]);
    const [u, v] = [(column + lag) / scaleX - 1, (row + lag) / scaleY - 1];
    const [left, top] = [Math.floor(u), Math.floor(v)];
    if (left < 0 || top < 0 || left + 2 > width - Number(u > left) || top + 2 > height - Number(v > top))
      return undefined;
    if (!bounds.every((rings) => isInside(point, rings))) return undefined;
    const sums = [0, 0, 0];
    for (let y = 0; y < 3; y++) {
      for (let x = 0; x < 3; x++) {
        const weight = (x === 1 ? 1 : x ? u - left : 1 - u + left) * (y === 1 ? 1 : y ? v - top : 1 - v + top);
        const at = 4 * ((top + y) * width + left + x);
        if (weight === 0) continue;
        if (pixels[at + 3] < 255 || Math.max(pixels[at], pixels[at + 1], pixels[at + 2]) > BRIGHTEST) return undefined;
        for (let channel = 0; channel < 3; channel++) sums[channel] += (weight * pixels[at + channel]) / 4;
      }
    }
    return Math.min(sums[0], sums[1], sums[2]) < 1 || sums[0] + sums[1] + sums[2] < 3 * DARKEST ? undefined : sums;
  };
}

function median(values: readonly number[]): number {
  const sorted = Float64Array.from(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Samples that disagree with most others, as under a cloud or on a new roof, are left out. */
function summary(pairs: readonly (readonly [Colour, Colour])[], isSameGround: boolean): Comparison | undefined {
  if (pairs.length < FEWEST_SAMPLES) return undefined;
  const ratios = [0, 1, 2].map((channel) => pairs.map(([a, b]) => Math.log(b[channel] / a[channel])));
  const middles = ratios.map(median);
  const strays = pairs.map((_, i) =>
    Math.max(...middles.map((middle, channel) => Math.abs(ratios[channel][i] - middle))),
  );
  const usual = median(strays);
  const kept = pairs.filter((_, i) => strays[i] <= 3 * usual + 0.02);
  const channels = [0, 1, 2].map((channel) => {
    let [a, b, aa, bb, ab] = [0, 0, 0, 0, 0];
    for (const [{ [channel]: x }, { [channel]: y }] of kept) {
      a += x;
      b += y;
      aa += x * x;
      bb += y * y;
      ab += x * y;
    }
    const [meanA, meanB] = [a / kept.length, b / kept.length];
    const [spreadA, spreadB] = [aa - a * meanA, bb - b * meanB];
    const isTold =
      isSameGround &&
      Math.min(spreadA, spreadB) > 64 * kept.length &&
      ab - a * meanB > LEAST_CORRELATION * Math.sqrt(spreadA * spreadB);
    const figures = [meanA, meanB, Math.log(isTold ? Math.sqrt(spreadB / spreadA) : meanB / meanA)];
    return figures.map((value) => Number(value.toFixed(4))) as [number, number, number];
  });
  const error = (1.5 * usual) / Math.sqrt(kept.length);
  return {
    channels,
    weight: Number((Math.min(1, kept.length / (4 * FEWEST_SAMPLES)) / (1 + (error / GOOD_ERROR) ** 2)).toFixed(3)),
  };
}
