import { apply, chain, invert, stepSizes, translation } from "../../geo/affine.js";
import { WGS84 } from "../../geo/crs.js";
import { area, encloses, intersect, type Point, type Rect, union } from "../../geo/rect.js";
import { Raster } from "../../raster/raster.js";
import { type ImageInfo, withCorrection } from "../../stages/image-info.js";
import type { Level } from "../../stages/levels.js";
import type { ReadContext } from "../../stages/read-context.js";
import { prefetchPadded } from "../../stages/resample/drawing.js";
import { type Memos, Reader, type Storage } from "../reader.js";
import type { ImageSegment } from "./segment.js";

/** Corners are given to a second of arc, or to a metre. */
const [CORNER_DEGREES, CORNER_METRES] = [1 / 3600, 1];
/** An image whose pixels differ more than this from the first's is another product. */
const MOST_SCALE = 1.25;
/** Images that lie far apart are not parts of one scene. */
const MOST_EMPTINESS = 16;

export interface NitfImage {
  readonly segment: ImageSegment;
  readonly reader: Reader;
}

interface Part {
  readonly reader: Reader;
  readonly rect: Rect;
}

/**
 * A large scene is cut into segments, which are put together again. Images of another kind or scale, such as a
 * thumbnail or a cloud mask, are left out and reported. `further` has a gap for each that cannot be read.
 */
export function joinImages(first: NitfImage, further: readonly (NitfImage | undefined)[]): Reader {
  const all = [first, ...further].filter((image) => image !== undefined);
  const parts: Part[] = [{ reader: first.reader, rect: first.reader.bounds }];
  const omitted: number[] = [];
  for (const [i, image] of further.entries()) {
    const rect = image && isAlike(first, image) ? rectOf(image, first, all) : undefined;
    const isApart = rect && parts.every((part) => !encloses(part.rect, rect));
    const joined = image && isApart ? [...parts, { reader: image.reader, rect }] : [];
    if (
      joined.length &&
      area(around(joined)) <= MOST_EMPTINESS * joined.reduce((sum, part) => sum + area(part.rect), 0)
    )
      parts.push(joined[parts.length]);
    else omitted.push(i + 2);
  }
  const reader = parts.length > 1 ? new JoinedReader(parts) : first.reader;
  reader.declaration = first.reader.declaration;
  if (omitted.length === 0) return reader;
  const text = `of its ${further.length + 1} images, these do not continue the first: ${omitted.join(", ")}; extract them with gdal_translate -sds`;
  return Object.assign(reader, { storage: { ...reader.storage, omitted: text } });
}

function isAlike(a: NitfImage, b: NitfImage): boolean {
  const kindOf = ({ segment, reader: { info } }: NitfImage): string =>
    String([info.type, info.bands, info.palette, info.noData, segment.representation, segment.magnification]);
  return kindOf(a) === kindOf(b);
}

/** In the first image's pixels. The segments' attachments are exact, but separate images go by their corners. */
function rectOf(image: NitfImage, first: NitfImage, all: readonly NitfImage[]): Rect | undefined {
  const { width, height } = image.reader.bounds;
  const [[x, y], [firstX, firstY]] = [image, first].map(({ segment }) => locationOf(segment, all));
  const isLocated = Number.isInteger(x + y + firstX + firstY) && (x !== firstX || y !== firstY);
  const located = isLocated ? { x: x - firstX, y: y - firstY, width, height } : undefined;
  const [own, base] = [image.reader.info, first.reader.info];
  // Only a transform can follow the corner of the whole to another place.
  if (!base.transform) return located && located.x >= 0 && located.y >= 0 ? located : undefined;
  if (!own.transform || own.crs !== base.crs || (located && image.segment.attachedTo > 0)) return located;
  const toFirst = chain(own.transform, invert(base.transform));
  const slack = (base.crs === WGS84 ? CORNER_DEGREES : CORNER_METRES) / Math.min(...stepSizes(base.transform));
  const [[left, top], [right, bottom]] = [apply(toFirst, 0, 0), apply(toFirst, width, height)].map((corner) =>
    corner.map(Math.round),
  );
  if (located && Math.hypot(left - located.x, top - located.y) <= slack) return located;
  const isUpright = Math.abs(toFirst[2]) * height <= 1 + slack && Math.abs(toFirst[4]) * width <= 1 + slack;
  const isSameScale = [(right - left) / width, (bottom - top) / height].every(
    (scale) => scale < MOST_SCALE && scale > 1 / MOST_SCALE,
  );
  return isUpright && isSameScale ? { x: left, y: top, width: right - left, height: bottom - top } : undefined;
}

function locationOf(segment: ImageSegment, all: readonly NitfImage[]): Point {
  const { location, attachedTo, displayLevel } = segment;
  // A segment can be attached only to one beneath it, so this ends.
  const parent =
    attachedTo > 0 && attachedTo < displayLevel && all.find((other) => other.segment.displayLevel === attachedTo);
  const [x, y] = parent ? locationOf(parent.segment, all) : [0, 0];
  return [x + location[0], y + location[1]];
}

function around(parts: readonly Part[]): Rect {
  return parts.map(({ rect }) => rect).reduce(union);
}

class JoinedReader extends Reader {
  readonly info: ImageInfo;
  readonly levels: readonly Level[];
  readonly storage: Storage;
  private readonly parts: readonly Part[];

  constructor(given: readonly Part[]) {
    super();
    const whole = around(given);
    const parts = given.map(({ reader, rect }) => ({
      reader,
      rect: { ...rect, x: rect.x - whole.x, y: rect.y - whole.y },
    }));
    const { info, levels, storage } = parts[0].reader;
    const transform = info.transform && chain(translation(whole.x, whole.y), info.transform);
    // RPCs start with the line and the sample that they count from.
    const rpcs = info.model?.rpcs?.map((term, i) => term - ([whole.y, whole.x][i] ?? 0));
    const model = rpcs ? { ...info.model, rpcs } : info.model;
    this.parts = parts;
    this.info = withCorrection({ ...info, transform, model, masked: true }, "images");
    this.storage = storage;
    // A reduced level is kept while every part has it, and starts on one of its pixels.
    const unshared = levels.findIndex((_, n) =>
      parts.some(
        ({ reader, rect }) =>
          n > 0 &&
          (isStretched({ reader, rect }) ||
            reader.levels[n]?.scaleX !== 2 ** n ||
            rect.x % 2 ** n !== 0 ||
            rect.y % 2 ** n !== 0),
      ),
    );
    this.levels = levels.slice(0, unshared < 0 ? undefined : unshared).map((level, n) => ({
      ...level,
      extent: { x: 0, y: 0, width: Math.ceil(whole.width / 2 ** n), height: Math.ceil(whole.height / 2 ** n) },
    }));
  }

  override get hasSeparateBands(): boolean {
    return this.parts[0].reader.hasSeparateBands;
  }

  nameTiles(name: string, memos?: Memos): void {
    for (const [i, { reader }] of this.parts.entries()) reader.nameTiles(`${name}.${i}`, memos);
  }

  withBands(bands: readonly number[]): Reader {
    return new JoinedReader(this.parts.map(({ reader, rect }) => ({ reader: reader.withBands(bands), rect })));
  }

  async draw(target: Raster, level: number, context: ReadContext): Promise<void> {
    target.clear();
    // The first image lies on top.
    for (const { reader, rect } of this.parts.toReversed()) {
      if (isStretched({ reader, rect })) {
        await drawStretched({ reader, rect }, target, context);
        continue;
      }
      const moved = target.movedTo(target.x - rect.x / 2 ** level, target.y - rect.y / 2 ** level);
      const shared = intersect(moved, reader.levels[level].extent);
      if (shared) await reader.visit(shared, level, context, (_, piece) => piece && moved.copyFrom(piece));
    }
  }

  override prefetch({ x, y, width, height }: Rect, level: number, context: ReadContext): void {
    for (const { reader, rect } of this.parts.filter((part) => !isStretched(part)))
      prefetchPadded(reader, { x: x - rect.x / 2 ** level, y: y - rect.y / 2 ** level, width, height }, level, context);
  }
}

function isStretched({ reader: { bounds }, rect }: Part): boolean {
  return rect.width !== bounds.width || rect.height !== bounds.height;
}

/** By the nearest pixel, so that a sample keeps its value. */
async function drawStretched({ reader, rect }: Part, target: Raster, context: ReadContext): Promise<void> {
  const shared = intersect(target, rect);
  if (!shared) return;
  const nearest = (axis: "x" | "y", side: "width" | "height"): number[] =>
    Array.from({ length: shared[side] }, (_, i) =>
      Math.floor(((shared[axis] + i - rect[axis] + 0.5) * reader.bounds[side]) / rect[side]),
    );
  const [columns, rows] = [nearest("x", "width"), nearest("y", "height")];
  const region = {
    x: columns[0],
    y: rows[0],
    width: columns[shared.width - 1] - columns[0] + 1,
    height: rows[shared.height - 1] - rows[0] + 1,
  };
  using source = Raster.allocate(region, target.format);
  source.clear();
  await reader.visit(region, 0, context, (_, piece) => piece && source.copyFrom(piece));
  const window = target.window(shared);
  for (const [from, to] of [
    [source, window],
    [source.mask, window.mask],
  ] as Raster[][]) {
    const [read, written, size] = [from.bytes(), to.bytes(), from.pixelBytes];
    for (const [y, row] of rows.entries()) {
      for (let x = 0; x < columns.length; x++) {
        const at = (row - region.y) * from.stride + (columns[x] - region.x) * size;
        for (let byte = 0; byte < size; byte++) written[y * to.stride + x * size + byte] = read[at + byte];
      }
    }
  }
}
