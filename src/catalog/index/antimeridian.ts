import { applyToBox } from "../../geo/affine.js";
import { type Crs, getCrs } from "../../geo/crs.js";
import { type Box, boxAround, centreOf, cornersOf, type Point } from "../../geo/rect.js";
import { projectBoxUnwrapped } from "../../geo/reproject.js";
import type { MosaicLayout } from "./mosaic-layout.js";
import { EVERYWHERE, MemberTree } from "./search.js";

export type Area = Pick<MosaicLayout, "crs" | "box">;

/** Imagery may lie across the antimeridian if its plain box is this share of the world's width. */
const NEARLY_ALL = 5 / 6;

/**
 * The narrow box of imagery that lies on both sides of the antimeridian: its east edge is past the world's. Any other
 * imagery keeps `plain`, its box within the world.
 */
export function acrossAntimeridian(plain: Box, mosaics: readonly MosaicLayout[], crs: Crs): Box {
  const { period } = crs;
  if (!period || plain.maxX - plain.minX < NEARLY_ALL * period) return plain;
  const corners = mosaics.flatMap(halvesOf).flatMap((half) => {
    const box = projectBoxUnwrapped(half.box, getCrs(half.crs), crs);
    if (!box) return [];
    const shift = -period * Math.floor(centreOf(box)[0] / period);
    return cornersOf(box).map(([x, y]): Point => [x + shift, y]);
  });
  const { minX, maxX } = boxAround(corners);
  return minX < period / 2 && maxX > period / 2 && maxX - minX <= period / 2 ? { ...plain, minX, maxX } : plain;
}

const knownHalves = new WeakMap<MosaicLayout, Area[]>();

/** A mosaic's box, or two if it has files near both ends of the world and none between. */
export function areasOf(mosaic: MosaicLayout): Area[] {
  const halves = halvesOf(mosaic);
  const width = halves.reduce((sum, { box }) => sum + box.maxX - box.minX, 0);
  return halves.length === 2 && width < (mosaic.box.maxX - mosaic.box.minX) / 2 ? halves : [mosaic];
}

/** Where a mosaic's own x repeats, its box spans the world between its files in the east and those in the west. */
function halvesOf(mosaic: MosaicLayout): Area[] {
  const { crs, box, transform } = mosaic;
  const { period } = getCrs(crs);
  if (!period || box.maxX - box.minX <= period / 2) return [{ crs, box }];
  const known = knownHalves.get(mosaic);
  if (known) return known;
  const halves = [-1, 1].map(() => ({ ...box, minX: Infinity, maxX: -Infinity }));
  MemberTree.of(mosaic).visit(EVERYWHERE, ({ worlds }, member, minX, minY, maxX, maxY) => {
    if (worlds[member] !== 0) return;
    const file = applyToBox(transform, { minX, minY, maxX, maxY });
    const half = halves[Number(file.minX + file.maxX > 0)];
    half.minX = Math.min(half.minX, Math.max(file.minX, box.minX));
    half.maxX = Math.max(half.maxX, Math.min(file.maxX, box.maxX));
  });
  const areas = halves.filter(({ minX, maxX }) => minX < maxX).map((half) => ({ crs, box: half }));
  knownHalves.set(mosaic, areas);
  return areas;
}
