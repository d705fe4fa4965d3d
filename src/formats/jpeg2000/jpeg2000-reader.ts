import { intersect, type Rect, union } from "../../geo/rect.js";
import { Raster } from "../../raster/raster.js";
import type { ImageInfo } from "../../stages/image-info.js";
import { type Level, overviewLevel } from "../../stages/levels.js";
import type { Prefetch } from "../../stages/prefetch.js";
import type { ReadContext } from "../../stages/read-context.js";
import type { Memos, Storage } from "../reader.js";
import { filled, TiledReader } from "../tiled-reader.js";
import { clip, heightOf, isEmpty, reduce, sizeOf, tileArea, tilesTouching, widthOf } from "./codestream/canvas.js";
import type { Codestream } from "./codestream/codestream.js";
import { type Channels, decodePixels } from "./decode/pixels.js";
import { prefetchWindow } from "./prefetch.js";

const CELL = 256;
/** With more bands than this, cells are smaller. */
const MANY_BANDS = 32;
const LARGE_PRECINCT = 2048 ** 2;

/** Decodes in cells of its own, whatever the file's tiles, so that memory follows the window. */
export class Jpeg2000Reader extends TiledReader {
  readonly info: ImageInfo;
  readonly levels: readonly Level[];
  readonly storage: Storage & { readonly warnings: readonly string[] };
  protected override decodesParts = true;
  private readonly codestream: Codestream;
  private readonly channels: Channels;

  constructor(codestream: Codestream, info: ImageInfo, channels: Channels, format: string) {
    super();
    this.codestream = codestream;
    this.info = info;
    this.channels = channels;
    // The index of a palette means nothing once the wavelet has averaged it.
    this.levels = levelsOf(codestream).slice(0, info.palette ? 1 : undefined);
    const compression = codestream.isHighThroughput ? "HTJ2K" : "JPEG 2000";
    this.storage = { format, compression, blockSize: this.tileSize(), warnings: warningsOf(codestream) };
  }

  override nameTiles(name: string, memos?: Memos): void {
    super.nameTiles(name);
    this.codestream.name = `${name}j`;
    this.codestream.memos = memos;
  }

  protected tileSize(): readonly [number, number] {
    const side = this.info.bands > MANY_BANDS ? CELL / 4 : CELL;
    return [side, side];
  }

  protected override prefetchTiles(cells: readonly Rect[], level: number, prefetch: Prefetch): Promise<void> {
    const { x, y, width, height } = intersect(cells.reduce(union), this.levels[level].extent) as Rect;
    const { x0, y0 } = reduce(this.codestream.canvas.image, 2 ** level);
    const window = { x0: x0 + x, y0: y0 + y, x1: x0 + x + width, y1: y0 + y + height };
    return prefetchWindow(this.codestream, window, level, prefetch);
  }

  protected decodeTile(cell: Rect, level: number, { check }: ReadContext): Promise<Raster> {
    const { codestream, channels } = this;
    const { canvas } = codestream;
    const rect = intersect(cell, this.levels[level].extent) as Rect;
    const { x0, y0 } = reduce(canvas.image, 2 ** level);
    const window = { x0: x0 + rect.x, y0: y0 + rect.y, x1: x0 + rect.x + rect.width, y1: y0 + rect.y + rect.height };
    return filled(Raster.allocate(rect, this.info), async (raster) => {
      for (const tile of tilesTouching(canvas, window, level)) {
        const part = clip(window, reduce(tileArea(canvas, tile), 2 ** level));
        if (isEmpty(part)) continue;
        check();
        const target = raster.window({
          x: part.x0 - x0,
          y: part.y0 - y0,
          width: widthOf(part),
          height: heightOf(part),
        });
        await decodePixels(codestream, tile, level, part, channels, target, check);
      }
    });
  }
}

function levelsOf({ canvas: { image }, decompositions }: Codestream): Level[] {
  const levels: Level[] = [];
  for (let scale = 1; levels.length <= decompositions; scale *= 2) {
    const area = reduce(image, scale);
    if (scale > 1 && sizeOf(area) <= 1) break;
    const extent = { x: 0, y: 0, width: widthOf(area), height: heightOf(area) };
    // An image that starts off the coarser grid can come out a pixel short, and is then stretched to its full size.
    const isOnGrid = image.x0 % scale === 0 && image.y0 % scale === 0;
    levels.push(
      isOnGrid
        ? { extent, scaleX: scale, scaleY: scale, lag: (scale - 1) / 2 }
        : overviewLevel(levels[0].extent, extent.width, extent.height),
    );
  }
  return levels;
}

/** JPIP sends whole precincts, and no part of their packets' headers can be skipped. */
function warningsOf({ canvas, coding }: Codestream): string[] {
  const exponents = coding.styles[0].precincts.at(-1) as number;
  const width = Math.min(widthOf(canvas.image), canvas.tileWidth, 2 ** (exponents & 15));
  const height = Math.min(heightOf(canvas.image), canvas.tileHeight, 2 ** (exponents >> 4));
  if (width * height <= LARGE_PRECINCT) return [];
  return [
    `its precincts are ${width} × ${height}, so a JPIP window costs that much; encode it with precincts of 256 × 256`,
  ];
}
