import { badArgument } from "../base/errors.js";
import { intersect } from "../geo/rect.js";
import { layOver } from "../pipeline/overlay.js";
import { usedAlphaBand } from "../stages/display.js";
import type { ReadContext } from "../stages/read-context.js";
import { checkBands, checkRange, integer, oneOf } from "./checks.js";
import { pictureOf, shownBackground, unpremultiplied } from "./pictures.js";
import { derived, StageImage, stageOf } from "./stage-image.js";
import type { Image, Range } from "./types.js";
import { magnificationOf } from "./view.js";

export interface DisplayOptions {
  /** One or three, counted from 0. By default the image's `defaultBands`, or the first three, or the first. */
  readonly bands?: readonly number[];
  /** By default the image's `dynamicRange`. Without one, bytes stay as they are and other types are measured. */
  readonly range?: Range;
  /** Whether the alpha band counts. By default it does, unless `bands` are chosen from four. */
  readonly alpha?: boolean;
}

export interface WatermarkOptions {
  /** `bottom-right` by default. */
  readonly position?: `${"top" | "middle" | "bottom"}-${"left" | "center" | "right"}`;
  /** Pixels between the mark and the edge. */
  readonly margin?: number;
  /** From 0 to 1, on top of the mark's own transparency. */
  readonly opacity?: number;
}

const [ROWS, COLUMNS] = [
  ["top", "middle", "bottom"],
  ["left", "center", "right"],
];

/** Any image as the server shows it: red, green, blue and alpha, a byte each. */
export function toDisplay(image: Image, { bands, range, alpha }: DisplayOptions = {}): Image {
  const { levels } = stageOf(image);
  const shown = bands && checkBands(bands, image);
  if (shown && shown.length !== 1 && shown.length !== 3) throw badArgument("bands", bands, "one band or three");
  checkRange("range", range);
  // Earlier releases cancelled it, and may have cached that.
  const keepsAlpha = shown && usedAlphaBand(image, { bands: shown }) !== undefined;
  return derived(image, {
    label: "display",
    stage: unpremultiplied(
      image,
      levels,
      pictureOf(image, { alpha, bands: shown, range: range && [...range] }),
      stageOf(image),
    ),
    stamp: [shown, range, ...(alpha === undefined ? [] : [alpha]), ...(keepsAlpha ? ["alpha"] : [])],
    background: shownBackground(image, shown, range),
    dynamicRange: undefined,
  });
}

/** The image as `toDisplay` shows it, with `mark` over it. The mark is part of the image, and shrinks with it. */
export function watermark(image: Image, mark: Image, options: WatermarkOptions = {}): Image {
  const { position = "bottom-right", margin = 0, opacity = 1 } = options;
  const positions = ROWS.flatMap((row) => COLUMNS.map((column) => `${row}-${column}`));
  const place = positions.indexOf(oneOf<string>("position", position, positions));
  if (!(opacity >= 0 && opacity <= 1)) throw badArgument("opacity", opacity, "a number from 0 to 1");
  integer("margin", margin, 0);
  const [source, shown, drawPicture] = [stageOf(image), toDisplay(mark), pictureOf(image)];
  const start = (side: "width" | "height", third: number): number =>
    margin + Math.floor(((image[side] - mark[side] - 2 * margin) * third) / 2);
  const [left, top] = [start("width", place % 3), start("height", Math.floor(place / 3))];
  const stage = unpremultiplied(
    image,
    source.levels,
    async (target, level, context: ReadContext) => {
      await drawPicture(target, level, context);
      const mag = magnificationOf(source, source.levels[level]) ?? 1 / source.levels[level].scaleX;
      const [x, y] = [Math.round(left * mag), Math.round(top * mag)];
      const part = intersect(target, { x, y, ...shown.sizeAt(mag) });
      if (!part) return;
      const pixels = await shown.read({ ...part, x: part.x - x, y: part.y - y, mag }, { signal: context.signal });
      const data = pixels.data as Uint8Array;
      for (let alpha = 3; alpha < data.length; alpha += 4) data[alpha] = Math.round(data[alpha] * opacity);
      layOver(target, { ...part, data });
    },
    source,
  );
  return derived(image, {
    label: `watermark ${position}`,
    stage,
    stamp: [margin, opacity, StageImage.identityOf(mark)],
    background: shownBackground(image),
    dynamicRange: undefined,
    release: () => mark.close(),
  });
}
