import { PICTURE, Raster } from "../../raster/raster.js";
import { sampleKernels } from "../../raster/sample-kernels.js";
import type { Georeference } from "../georeference.js";
import { VALUES } from "../image-info.js";
import { groundSizes, hillshade } from "./hillshade.js";
import { channelsOf, type Painter, type PaintStyle, rowOf } from "./painter.js";

const CONTOUR_COLOUR = "#8c510aff";

/** Gives a target the slope or the aspect, in degrees, of heights that have a pixel more on every side. */
export function slopes({ type, zFactor }: PaintStyle, place: Georeference): Painter["paint"] {
  const groundSizeOf = groundSizes(place);
  return (heights, target) => {
    const toMask = target.mask as Raster;
    for (let y = 0; y < target.height; y++) {
      const scales = groundSizeOf(target.y + y).map((size) => zFactor / (8 * size));
      const row = [...rowOf(heights, target, y), heights.width];
      sampleKernels().slopeRow(...row, ...scales, toMask.address + y * toMask.stride, Number(type === "aspect"));
    }
  };
}

/** Paints the slopes of heights, and not the heights. */
export function ofSlopes(painter: Painter, style: PaintStyle, place: Georeference): Painter {
  const derive = slopes(style, place);
  return {
    margin: 1,
    paint(heights, picture) {
      using degrees = Raster.allocate(picture, VALUES);
      derive(heights, degrees);
      painter.paint(degrees, picture);
    },
  };
}

/** Darkens a painter's colours by the hillshade of the same heights. */
export function overHillshade(painter: Painter, style: PaintStyle, place: Georeference): Painter {
  const shade = hillshade(style, place);
  const strength = Math.round(256 * (style.hillshade ?? 0));
  return {
    margin: 1,
    paint(heights, picture) {
      using greys = Raster.allocate(picture, PICTURE);
      shade.paint(heights, greys);
      painter.paint(heights, picture);
      for (let y = 0; y < picture.height; y++) {
        const [to, from] = [picture, greys].map(({ address, stride }) => address + y * stride);
        sampleKernels().darkenRow(to, from, picture.width, strength);
      }
    },
  };
}

export function contours({ interval = 1, base = 0, colour = CONTOUR_COLOUR }: PaintStyle): Painter {
  const [red, green, blue, alpha] = channelsOf(colour);
  const pixel = Buffer.from([...[red, green, blue].map((own) => Math.round((own * alpha) / 255)), alpha]).readInt32LE();
  return {
    margin: 1,
    paint(heights, picture) {
      for (let y = 0; y < picture.height; y++)
        sampleKernels().contourRow(...rowOf(heights, picture, y), heights.width, base, interval, pixel);
    },
  };
}
