import { kernels } from "../../../raster/kernels.js";
import { type Area, type Component, heightOf, isEmpty, widthOf } from "../codestream/canvas.js";
import { Precinct } from "../codestream/precinct.js";
import { bandArea, type Orientation, type Resolution } from "../codestream/resolution.js";
import type { Tile } from "../codestream/tile.js";
import { fillBands, quantisationOf } from "./band.js";
import { decoder } from "./kernels.js";
import { addressOf, Plane, type Samples } from "./plane.js";

/**
 * Decodes a window of one resolution, from just the code-blocks that it depends on. The plane is a little larger than
 * the window, and is right only within it. The caller frees it.
 */
export async function decodeWindow(
  tile: Tile,
  resolution: Resolution,
  component: Component,
  window: Area,
  check: () => void,
): Promise<Plane> {
  const area = resolution.support(window);
  const plane = new Plane(area);
  try {
    const precincts: Precinct[] = [];
    for (const number of resolution.precinctsTouching(area))
      precincts.push(await Precinct.open(tile, resolution, number, check));
    const bands = resolution.orientations.map((orientation) => ({
      ...(orientation === 0 ? plane : quadrant(plane, orientation)),
      ...quantisationOf(tile, resolution, orientation, component),
      orientation,
    }));
    await fillBands(tile, resolution, precincts, bands);
    if (resolution.number === 0) return plane;

    const low = quadrant(plane, 0);
    if (!isEmpty(low.area)) {
      const below = tile.resolutions[resolution.component][resolution.number - 1];
      using coarser = await decodeWindow(tile, below, component, low.area, check);
      const from = addressOf(coarser, low.area.x0, low.area.y0);
      kernels.copyRows(from, coarser.stride, low.address, low.stride, 4 * widthOf(low.area), heightOf(low.area));
    }
    decoder().synthesise(
      plane.address,
      plane.stride,
      plane.highOffset,
      widthOf(area),
      heightOf(area),
      area.x0 % 2,
      area.y0 % 2,
      Number(resolution.style.isReversible),
      plane.spareRow,
    );
    return plane;
  } catch (error) {
    plane[Symbol.dispose]();
    throw error;
  }
}

/** Where the wavelet expects a band. */
function quadrant({ area, address, stride, highOffset }: Plane, orientation: Orientation): Samples {
  const firstRow = (area.y0 + (orientation >> 1)) % 2;
  return {
    area: bandArea(area, orientation),
    address: address + firstRow * stride + (orientation & 1) * highOffset,
    stride: 2 * stride,
  };
}
