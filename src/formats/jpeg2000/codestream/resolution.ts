import { type Area, type Canvas, cellAt, cellsOf, clip, grow, isEmpty, reduce, sizeOf, widthOf } from "./canvas.js";
import type { Coding, ComponentStyle } from "./coding.js";

/** Bit 0 is set in a band that is high-pass across, and bit 1 in one that is high-pass down. */
export type Orientation = 0 | 1 | 2 | 3;

/** The part of a band that stands for an area of its resolution. */
export function bandArea({ x0, y0, x1, y1 }: Area, orientation: Orientation): Area {
  const [across, down] = [orientation & 1, orientation >> 1];
  const half = (value: number, high: number): number => Math.floor((value + 1 - high) / 2);
  return { x0: half(x0, across), y0: half(y0, down), x1: half(x1, across), y1: half(y1, down) };
}

/** One resolution of one component of a tile: its precincts, bands and code-blocks. Number 0 is the coarsest. */
export class Resolution {
  readonly component: number;
  readonly number: number;
  readonly style: ComponentStyle;
  readonly area: Area;
  readonly precinctWidth: number;
  readonly precinctHeight: number;
  /** The columns and rows of its precincts, in a grid that starts at the canvas's origin. */
  readonly grid: Area;
  readonly precinctCount: number;
  /** A tile's precincts are numbered by component, then by resolution, then row by row. */
  readonly firstPrecinct: number;
  readonly orientations: readonly Orientation[];
  readonly blockWidth: number;
  readonly blockHeight: number;
  private readonly tile: Area;
  private readonly stepX: number;
  private readonly stepY: number;

  constructor(canvas: Canvas, tile: Area, component: number, style: ComponentStyle, number: number, first: number) {
    this.component = component;
    this.number = number;
    this.style = style;
    this.tile = tile;
    this.stepX = canvas.components[component].stepX * 2 ** (style.decompositions - number);
    this.stepY = canvas.components[component].stepY * 2 ** (style.decompositions - number);
    this.area = reduce(tile, this.stepX, this.stepY);
    this.precinctWidth = 1 << (style.precincts[number] & 15);
    this.precinctHeight = 1 << (style.precincts[number] >> 4);
    this.grid = cellsOf(this.area, this.precinctWidth, this.precinctHeight);
    this.precinctCount = sizeOf(this.grid);
    this.firstPrecinct = first;
    this.orientations = number === 0 ? [0] : [1, 2, 3];
    this.blockWidth = Math.min(style.blockWidth, this.precinctWidth >> Math.min(number, 1));
    this.blockHeight = Math.min(style.blockHeight, this.precinctHeight >> Math.min(number, 1));
  }

  /** The part of a band that stands for an area of this resolution. */
  inBand(area: Area, orientation: Orientation): Area {
    return this.number === 0 ? area : bandArea(area, orientation);
  }

  /** All that the wavelet reads to give `window`. */
  support(window: Area): Area {
    if (isEmpty(window)) return window;
    return clip(grow(window, this.number === 0 ? 0 : this.style.isReversible ? 2 : 4), this.area);
  }

  precinctArea(precinct: number): Area {
    const [place, across] = [precinct - this.firstPrecinct, widthOf(this.grid)];
    const [column, row] = [this.grid.x0 + (place % across), this.grid.y0 + Math.floor(place / across)];
    return clip(cellAt(column, row, this.precinctWidth, this.precinctHeight), this.area);
  }

  precinctsTouching(area: Area): number[] {
    const { x0, y0, x1, y1 } = cellsOf(clip(area, this.area), this.precinctWidth, this.precinctHeight);
    const precincts: number[] = [];
    for (let row = y0; row < y1; row++) {
      const start = this.firstPrecinct + (row - this.grid.y0) * widthOf(this.grid) - this.grid.x0;
      for (let column = x0; column < x1; column++) precincts.push(start + column);
    }
    return precincts;
  }

  /** The columns and rows of the code-blocks that a precinct has in each band. */
  blockGrids(precinct: number): Area[] {
    const area = this.precinctArea(precinct);
    return this.orientations.map((band) => cellsOf(this.inBand(area, band), this.blockWidth, this.blockHeight));
  }

  /** The canvas point at which a progression by position reaches a precinct. */
  cornerOf(precinct: number): readonly [x: number, y: number] {
    const { x0, y0 } = this.precinctArea(precinct);
    return [
      x0 % this.precinctWidth ? this.tile.x0 : x0 * this.stepX,
      y0 % this.precinctHeight ? this.tile.y0 : y0 * this.stepY,
    ];
  }
}

/** For each component, its resolutions. */
export function layOutTile(canvas: Canvas, tile: Area, coding: Coding): Resolution[][] {
  let precincts = 0;
  return coding.styles.map((style, component) =>
    style.precincts.map((_, number) => {
      const resolution = new Resolution(canvas, tile, component, style, number, precincts);
      precincts += resolution.precinctCount;
      return resolution;
    }),
  );
}
