// A map that reaches past an archive's edge is never full, so every date would be read for it.
import type { MosaicLayout } from "../catalog/index/mosaic-layout.js";
import { MemberTree } from "../catalog/index/search.js";
import { type Affine, apply, invert } from "../geo/affine.js";
import { type Crs, getCrs } from "../geo/crs.js";
import { type Box, boxAround, type Point, widen } from "../geo/rect.js";
import { projector } from "../geo/reproject.js";
import type { Raster } from "../raster/raster.js";

/** Across a cell of this many pixels, a projection is as good as straight. */
const CELL = 64;
/** A scene's edge lies this many pixels from its box, at most: the map's or its own, whichever are larger. */
const RIM = 2.5;

interface Search {
  /** By CRS: the corners of the cells, row by row. */
  readonly lattices: Map<string, readonly (Point | undefined)[]>;
  /** The boxes that have no hole left. */
  readonly filled: Set<string>;
}

const searches = new WeakMap<Raster, Search>();

/** Whether a pixel that `target` still lacks lies on one of the mosaic's members, and not just on its rim. */
export function mayFill(mosaic: MosaicLayout, toMap: Affine, crs: Crs, target: Raster): boolean {
  const search = searches.get(target) ?? { lattices: new Map(), filled: new Set() };
  searches.set(target, search);
  const columns = Math.ceil(target.width / CELL) + 1;
  if (!search.lattices.has(mosaic.crs)) {
    const project = projector(crs, getCrs(mosaic.crs));
    const corner = (i: number): Point =>
      apply(toMap, target.x + CELL * (i % columns), target.y + CELL * Math.floor(i / columns));
    search.lattices.set(
      mosaic.crs,
      Array.from({ length: columns * (Math.ceil(target.height / CELL) + 1) }, (_, i) => project(...corner(i))),
    );
  }
  const corners = search.lattices.get(mosaic.crs) as Point[];
  // Where a projection ends or wraps, nothing can be told.
  if (corners.includes(undefined as never) || getCrs(mosaic.crs).period) return true;
  const toGrid = invert(mosaic.transform);
  const lattice = corners.map((point) => apply(toGrid, ...point));
  const step =
    Math.max(...[1, columns].map((i) => Math.hypot(lattice[i][0] - lattice[0][0], lattice[i][1] - lattice[0][1]))) /
    CELL;
  let isWanted = false;
  MemberTree.of(mosaic).visit(boxAround(lattice), (_part, _number, minX, minY, maxX, maxY) => {
    const key = `${mosaic.crs} ${mosaic.transform} ${[minX, minY, maxX, maxY]}`;
    if (isWanted || search.filled.has(key)) return;
    const inner = widen({ minX, minY, maxX, maxY }, -RIM * Math.max(step, mosaic.coarsestScale));
    isWanted = inner.minX >= inner.maxX || inner.minY >= inner.maxY || hasHoleIn(inner, target, lattice, columns);
    if (!isWanted) search.filled.add(key);
  });
  return isWanted;
}

function hasHoleIn(box: Box, target: Raster, lattice: readonly Point[], columns: number): boolean {
  const own = target.mask ?? target;
  const [bytes, { stride, pixelBytes }] = [own.bytes(), own];
  for (let y = 0; y < target.height; y++) {
    for (let x = 0, at = y * stride + pixelBytes - 1; x < target.width; x++, at += pixelBytes) {
      if (bytes[at] === 255) continue;
      const first = Math.floor(y / CELL) * columns + Math.floor(x / CELL);
      const [corner, right, below] = [lattice[first], lattice[first + 1], lattice[first + columns]];
      const [across, down] = [((x % CELL) + 0.5) / CELL, ((y % CELL) + 0.5) / CELL];
      const u = corner[0] + (right[0] - corner[0]) * across + (below[0] - corner[0]) * down;
      const v = corner[1] + (right[1] - corner[1]) * across + (below[1] - corner[1]) * down;
      if (u > box.minX && u < box.maxX && v > box.minY && v < box.maxY) return true;
    }
  }
  return false;
}
