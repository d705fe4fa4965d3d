import { unsupported } from "../../../base/errors.js";
import { damaged } from "./markers.js";

/** The samples from x0 and y0 up to, but without, x1 and y1. */
export interface Area {
  readonly x0: number;
  readonly y0: number;
  readonly x1: number;
  readonly y1: number;
}

export interface Component {
  readonly bits: number;
  readonly isSigned: boolean;
  /** The canvas points from one sample to the next. */
  readonly stepX: number;
  readonly stepY: number;
}

/** What the SIZ marker says. */
export interface Canvas {
  readonly image: Area;
  readonly tileX: number;
  readonly tileY: number;
  readonly tileWidth: number;
  readonly tileHeight: number;
  readonly tilesAcross: number;
  readonly tileCount: number;
  readonly components: readonly Component[];
}

const MOST_TILES = 65535;
const MOST_COMPONENTS = 1024;

export const widthOf = (area: Area): number => area.x1 - area.x0;
export const heightOf = (area: Area): number => area.y1 - area.y0;
export const isEmpty = (area: Area): boolean => area.x1 <= area.x0 || area.y1 <= area.y0;
export const sizeOf = (area: Area): number => (isEmpty(area) ? 0 : widthOf(area) * heightOf(area));

export function clip(a: Area, b: Area): Area {
  return { x0: Math.max(a.x0, b.x0), y0: Math.max(a.y0, b.y0), x1: Math.min(a.x1, b.x1), y1: Math.min(a.y1, b.y1) };
}

export function grow({ x0, y0, x1, y1 }: Area, margin: number): Area {
  return { x0: x0 - margin, y0: y0 - margin, x1: x1 + margin, y1: y1 + margin };
}

/** The same area on a grid that is `across` × `down` times coarser. */
export function reduce({ x0, y0, x1, y1 }: Area, across: number, down: number = across): Area {
  return {
    x0: Math.ceil(x0 / across),
    y0: Math.ceil(y0 / down),
    x1: Math.ceil(x1 / across),
    y1: Math.ceil(y1 / down),
  };
}

/** The columns and rows of the cells that an area touches, in a grid that starts at the origin. */
export function cellsOf(area: Area, width: number, height: number): Area {
  if (isEmpty(area)) return { x0: 0, y0: 0, x1: 0, y1: 0 };
  const [x0, y0] = [Math.floor(area.x0 / width), Math.floor(area.y0 / height)];
  return { x0, y0, x1: Math.ceil(area.x1 / width), y1: Math.ceil(area.y1 / height) };
}

export function cellAt(column: number, row: number, width: number, height: number): Area {
  return { x0: column * width, y0: row * height, x1: (column + 1) * width, y1: (row + 1) * height };
}

export function tileArea(canvas: Canvas, tile: number): Area {
  const x0 = canvas.tileX + (tile % canvas.tilesAcross) * canvas.tileWidth;
  const y0 = canvas.tileY + Math.floor(tile / canvas.tilesAcross) * canvas.tileHeight;
  return clip({ x0, y0, x1: x0 + canvas.tileWidth, y1: y0 + canvas.tileHeight }, canvas.image);
}

/** The tiles that hold the pixels of `window`, which lies `level` halvings down. */
export function tilesTouching(canvas: Canvas, window: Area, level: number): number[] {
  if (isEmpty(window)) return [];
  const scale = 2 ** level;
  const column = (x: number): number => Math.floor((x * scale - canvas.tileX) / canvas.tileWidth);
  const row = (y: number): number => Math.floor((y * scale - canvas.tileY) / canvas.tileHeight);
  const tiles: number[] = [];
  for (let y = row(window.y0); y <= row(window.y1 - 1); y++) {
    for (let x = column(window.x0); x <= column(window.x1 - 1); x++) tiles.push(y * canvas.tilesAcross + x);
  }
  return tiles;
}

export function parseCanvas(body: Buffer): Canvas {
  const [x1, y1, x0, y0, tileWidth, tileHeight, tileX, tileY] = Array.from({ length: 8 }, (_, field) =>
    body.readUInt32BE(2 + 4 * field),
  );
  const image = { x0, y0, x1, y1 };
  if (isEmpty(image) || tileX > x0 || tileY > y0 || tileX + tileWidth <= x0 || tileY + tileHeight <= y0)
    throw damaged("its image or its tiles have no size");
  const tilesAcross = Math.ceil((x1 - tileX) / tileWidth);
  const tileCount = tilesAcross * Math.ceil((y1 - tileY) / tileHeight);
  if (tileCount > MOST_TILES) throw damaged(`its header claims ${tileCount} tiles`);
  const count = body.readUInt16BE(34);
  if (count === 0 || body.length < 36 + 3 * count) throw damaged(`its header claims ${count} components`);
  if (count > MOST_COMPONENTS) throw unsupported(`it has ${count} bands, and at most ${MOST_COMPONENTS} are read`);
  const components = Array.from({ length: count }, (_, component): Component => {
    const [depth, stepX, stepY] = body.subarray(36 + 3 * component);
    if (stepX === 0 || stepY === 0) throw damaged("a component has no size");
    return { bits: (depth & 0x7f) + 1, isSigned: depth > 0x7f, stepX, stepY };
  });
  return { image, tileX, tileY, tileWidth, tileHeight, tilesAcross, tileCount, components };
}
