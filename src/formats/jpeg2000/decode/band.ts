import { unsupported } from "../../../base/errors.js";
import { gather, totalLength } from "../../../io/runs.js";
import { Allocation, heapBuffer } from "../../../raster/heap.js";
import { kernels } from "../../../raster/kernels.js";
import { allocateBytes, keepTile, lendTile } from "../../tile-memory.js";
import { type Area, type Component, cellAt, cellsOf, clip, heightOf, sizeOf, widthOf } from "../codestream/canvas.js";
import { BLOCK_STYLE } from "../codestream/coding.js";
import { damaged } from "../codestream/markers.js";
import { segmentEnd } from "../codestream/packet-header.js";
import type { CodeBlock, Precinct } from "../codestream/precinct.js";
import type { Orientation, Resolution } from "../codestream/resolution.js";
import type { Tile } from "../codestream/tile.js";
import { decodeHtBlock, loadOpenJph } from "./high-throughput.js";
import { decoder } from "./kernels.js";
import { addressOf, type Samples } from "./plane.js";

/** A code-block that a window needs, and the band that it goes into. */
interface Wanted extends CodeBlock {
  readonly band: Band;
  readonly area: Area;
  /** Its name in the tile memory, if it is worth keeping. */
  readonly key: string | undefined;
}

/** The part of one band that a window needs. */
export interface Band extends Samples {
  readonly orientation: Orientation;
  readonly planes: number;
  /** Zero where the samples are integers. */
  readonly step: number;
}

const MOST_PLANES = 30;
/** Smaller code-blocks are decoded again sooner than they are looked up. */
const SMALLEST_KEPT = 256;
const PACKED_BYTES = 4096 * 4 + 64;
const SEGMENT_LIST_BYTES = 256 * 8;

export function quantisationOf(
  tile: Tile,
  { component, number, style }: Resolution,
  orientation: Orientation,
  { bits }: Component,
): Pick<Band, "planes" | "step"> {
  const { quantisations, regionShifts } = tile.header.coding;
  const { steps, isDerived, guardBits } = quantisations[component];
  const written = steps[isDerived || number === 0 ? 0 : 3 * (number - 1) + orientation];
  if (written === undefined) throw damaged("a band has no quantisation step");
  const exponent = (written >> 11) - (isDerived ? Math.max(0, number - 1) : 0);
  const range = bits + (orientation & 1) + (orientation >> 1);
  return {
    planes: guardBits + exponent - 1 + regionShifts[component],
    step: style.isReversible ? 0 : 2 ** (range - exponent) * (1 + (written & 2047) / 2048),
  };
}

/**
 * Fills the bands of a resolution from the code-blocks of its precincts. Decoded code-blocks are kept in the tile
 * memory, because the windows beside this one and at every finer level need them too.
 */
export async function fillBands(
  tile: Tile,
  resolution: Resolution,
  precincts: readonly Precinct[],
  bands: readonly Band[],
): Promise<void> {
  const missing = placeKeptBlocks(tile, resolution, precincts, bands);
  if (missing.length === 0) return;
  const chunks = missing.flatMap((block) => block.chunks);
  using data = new Allocation(totalLength(chunks));
  await gather(tile.data, chunks, data.bytes());
  using scratch = new Allocation(SEGMENT_LIST_BYTES + PACKED_BYTES);
  const segments = new Uint32Array(heapBuffer(), scratch.address, SEGMENT_LIST_BYTES / 4);
  const packed = scratch.address + SEGMENT_LIST_BYTES;
  const style = resolution.style.blockStyle;
  const regionShift = tile.header.coding.regionShifts[resolution.component];
  const openJph = style & BLOCK_STYLE.highThroughput ? await loadOpenJph() : undefined;
  if (openJph && (style & BLOCK_STYLE.mixed || regionShift > 0))
    throw unsupported("HTJ2K with a region of interest, or mixed with Part 1 code-blocks, is not supported");
  let address = data.address;
  for (const block of missing) {
    const planes = block.band.planes - block.zeroPlanes;
    if (planes < 0) throw damaged("a code-block has more bit-planes than its band");
    if (planes > MOST_PLANES) throw unsupported(`its code-blocks have more than ${MOST_PLANES} bit-planes`);
    const [width, height] = [widthOf(block.area), heightOf(block.area)];
    const size = openJph
      ? decodeHtBlock(openJph, block, address, { width, height, bandPlanes: block.band.planes, style }, packed)
      : decoder().decodeBlock(
          address,
          scratch.address,
          listSegments(block, style, segments),
          width,
          height,
          block.band.orientation,
          planes,
          style,
          regionShift,
          packed,
        );
    address += totalLength(block.chunks);
    place(packed, block.area, block.band);
    if (block.key) keep(block.key, packed, size);
  }
}

function keep(key: string, packed: number, size: number): void {
  const copy = allocateBytes(size);
  kernels.copyRows(packed, size, copy.address, size, size, 1);
  keepTile(key, copy);
}

/** Returns the code-blocks that are still to be decoded. */
function placeKeptBlocks(
  tile: Tile,
  resolution: Resolution,
  precincts: readonly Precinct[],
  bands: readonly Band[],
): Wanted[] {
  const { blockWidth, blockHeight, component, number } = resolution;
  const missing: Wanted[] = [];
  for (const [index, band] of bands.entries()) {
    const whole = resolution.inBand(resolution.area, band.orientation);
    const touched = cellsOf(band.area, blockWidth, blockHeight);
    for (const precinct of precincts) {
      const { x0, y0, x1, y1 } = clip(touched, precinct.grids[index]);
      for (let row = y0; row < y1; row++) {
        for (let column = x0; column < x1; column++) {
          const area = clip(cellAt(column, row, blockWidth, blockHeight), whole);
          const key =
            sizeOf(area) < SMALLEST_KEPT ? undefined : `${tile.name}/${component}/${number}/${index}/${column}/${row}`;
          const isKept = key && lendTile(key, ({ address }) => place(address, area, band), { isIntermediate: true });
          const block = isKept ? undefined : precinct.block(index, column, row);
          if (block) missing.push({ zeroPlanes: block.zeroPlanes, chunks: block.chunks, band, area, key });
        }
      }
    }
  }
  return missing;
}

/** Joins the chunks into codeword segments, and returns how many there are. */
function listSegments({ chunks }: CodeBlock, blockStyle: number, list: Uint32Array): number {
  let [count, pass, end] = [0, 0, 0];
  for (const { length, passes } of chunks) {
    if (pass === end) {
      list[2 * count] = list[2 * count + 1] = 0;
      end = segmentEnd(pass, blockStyle);
      count++;
    }
    list[2 * count - 2] += length;
    list[2 * count - 1] += passes;
    pass += passes;
  }
  return count;
}

function place(packed: number, block: Area, band: Band): void {
  const part = clip(block, band.area);
  const first = (part.y0 - block.y0) * widthOf(block) + part.x0 - block.x0;
  const to = addressOf(band, part.x0, part.y0);
  decoder().placeBlock(packed, first, widthOf(block), widthOf(part), heightOf(part), band.step, to, band.stride);
}
