import type { Rect } from "../../geo/rect.js";
import type { Raster } from "../../raster/raster.js";

/** No ground is farther from the ellipsoid, in metres. Such a value is no-data that its file does not declare. */
const [LOWEST, HIGHEST] = [-11_500, 9500];

/** A rectangle of heights, off the heap. */
export class HeightWindow {
  private readonly rect: Rect;
  /** NaN where there is none. */
  private readonly heights: Float32Array;

  /** `values` is a whole allocation, of one band of floats with a mask. */
  constructor(values: Raster) {
    const { x, y, width, height } = values;
    const valid = (values.mask as Raster).bytes();
    this.rect = { x, y, width, height };
    this.heights = (values.samples() as Float32Array).map((metres, i) =>
      valid[i] && metres > LOWEST && metres < HIGHEST ? metres : Number.NaN,
    );
  }

  /** Bilinear, as in `gdalwarp`. The pixel that holds the point decides whether there is a height. */
  heightAt(x: number, y: number): number | undefined {
    if (Number.isNaN(this.at(Math.floor(x), Math.floor(y)))) return undefined;
    const left = Math.floor(x - 0.5);
    const top = Math.floor(y - 0.5);
    let sum = 0;
    let weights = 0;
    for (let i = 0; i < 4; i++) {
      const column = left + (i & 1);
      const row = top + (i >> 1);
      const metres = this.at(column, row);
      if (Number.isNaN(metres)) continue;
      const weight = (1 - Math.abs(x - 0.5 - column)) * (1 - Math.abs(y - 0.5 - row));
      sum += weight * metres;
      weights += weight;
    }
    return sum / weights;
  }

  private at(column: number, row: number): number {
    const { x, y, width, height } = this.rect;
    const isInside = column >= x && column < x + width && row >= y && row < y + height;
    return isInside ? this.heights[(row - y) * width + column - x] : Number.NaN;
  }
}
