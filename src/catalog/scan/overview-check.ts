import { hasCode } from "../../base/errors.js";
import { filled } from "../../formats/tiled-reader.js";
import { centresWithin, intersect, type Point, pad, type Rect, rectAround, widen } from "../../geo/rect.js";
import { Raster } from "../../raster/raster.js";
import { readContext } from "../../stages/read-context.js";
import type { Stage } from "../../stages/stage.js";

const WINDOW = 256;

/**
 * Whether a file's overviews hold only values of the pixels beneath them, as those made by nearest or mode do. No
 * header says so. They are judged around one edge between two values, and are not trusted if none is found.
 */
export function overviewsKeepValues(reader: Stage): Promise<boolean> {
  return judge(reader).catch((error) => {
    // Damaged pixels are reported when they are drawn.
    if (hasCode(error, "bad-file", "unsupported")) return false;
    throw error;
  });
}

async function judge(reader: Stage): Promise<boolean> {
  const { levels, bounds } = reader;
  let focus: Point = [bounds.width / 2, bounds.height / 2];
  for (let level = levels.length - 1; level > 0; level--) {
    using pixels = await readAround(reader, level, focus);
    const edge = edgeIn(pixels);
    if (edge) focus = [edge[0] * levels[level].scaleX, edge[1] * levels[level].scaleY];
  }
  using full = await readAround(reader, 0, focus);
  if (!edgeIn(full)) return false;
  for (let level = 1; level < levels.length; level++) if (!(await isPickedFrom(full, reader, level))) return false;
  return true;
}

function readAround(reader: Stage, level: number, [x, y]: Point): Promise<Raster> {
  const { extent, scaleX, scaleY } = reader.levels[level];
  const centre = { x: Math.floor(x / scaleX), y: Math.floor(y / scaleY), width: 0, height: 0 };
  return read(reader, level, intersect(pad(centre, level === 0 ? WINDOW / 2 : WINDOW), extent) as Rect);
}

function read(reader: Stage, level: number, rect: Rect): Promise<Raster> {
  return filled(Raster.allocate(rect, reader.info), (raster) => reader.draw(raster, level, readContext()));
}

/** The place nearest the middle where a pixel differs from the one before it or above it. */
function edgeIn(pixels: Raster): Point | undefined {
  const { width, height, stride, pixelBytes } = pixels;
  const bytes = pixels.bytes();
  let [found, least]: [Point | undefined, number] = [undefined, Infinity];
  for (let y = 1; y < height; y++) {
    for (let x = 1, at = y * stride + pixelBytes; x < width; x++, at += pixelBytes) {
      const distance = Math.abs(x - width / 2) + Math.abs(y - height / 2);
      if (distance >= least) continue;
      if (isSame(bytes, at, bytes, at - pixelBytes, pixelBytes) && isSame(bytes, at, bytes, at - stride, pixelBytes))
        continue;
      [found, least] = [[pixels.x + x, pixels.y + y], distance];
    }
  }
  return found;
}

/** Whether each of a level's pixels that lies within `full` equals one of those that it stands for. */
async function isPickedFrom(full: Raster, reader: Stage, level: number): Promise<boolean> {
  const { extent, scaleX, scaleY } = reader.levels[level];
  const { x, y, width, height, pixelBytes } = full;
  const box = { minX: x / scaleX, minY: y / scaleY, maxX: (x + width) / scaleX, maxY: (y + height) / scaleY };
  const within = intersect(centresWithin(widen(box, -0.499)), extent);
  if (!within) return true;
  using coarse = await read(reader, level, within);
  const [fineBytes, coarseBytes] = [full.bytes(), coarse.bytes()];
  const isFound = (column: number, row: number): boolean => {
    const [minX, minY] = [(within.x + column) * scaleX, (within.y + row) * scaleY];
    const beneath = intersect(rectAround({ minX, minY, maxX: minX + scaleX, maxY: minY + scaleY }), full) as Rect;
    for (let v = beneath.y - y; v < beneath.y - y + beneath.height; v++) {
      for (let u = beneath.x - x; u < beneath.x - x + beneath.width; u++) {
        const [from, to] = [v * full.stride + u * pixelBytes, row * coarse.stride + column * pixelBytes];
        if (isSame(fineBytes, from, coarseBytes, to, pixelBytes)) return true;
      }
    }
    return false;
  };
  for (let row = 0; row < within.height; row++)
    for (let column = 0; column < within.width; column++) if (!isFound(column, row)) return false;
  return true;
}

function isSame(a: Buffer, from: number, b: Buffer, to: number, length: number): boolean {
  for (let i = 0; i < length; i++) if (a[from + i] !== b[to + i]) return false;
  return true;
}
