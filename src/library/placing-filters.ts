import { badArgument, unsupported } from "../base/errors.js";
import { type Affine, applyToBox, chain, invert, scaling, stepSizes, translation } from "../geo/affine.js";
import { type Crs, getCrs } from "../geo/crs.js";
import { boxAround, boxOf, centreOf, cornersOf, overlaps, rectAround } from "../geo/rect.js";
import { projectBox, projectedPixelSize } from "../geo/reproject.js";
import { fullLevel, type Level } from "../stages/levels.js";
import {
  compositeMethod,
  compositeParts,
  compositeSquares,
  MOST_SCENES,
  type Statistic,
} from "../stages/merge/composite.js";
import { type MemberIndex, Mosaic } from "../stages/mosaic.js";
import { affinePlacement } from "../stages/placement.js";
import { resampled } from "../stages/resample/resample.js";
import { Relabelled, withoutLag } from "../stages/stage.js";
import { Warp } from "../stages/warp.js";
import { type Draw, DrawnStage, framed, resamplable } from "./adapters.js";
import { NO_COLOUR, valuesOf } from "./band-values.js";
import { checkResampling, integer, LONGEST_SIDE, oneOf } from "./checks.js";
import { boxOfBounds, gridOver } from "./grid.js";
import { derived, StageImage, stageOf } from "./stage-image.js";
import type { Bounds, Image, Resampling } from "./types.js";
import { levelAt } from "./view.js";

export interface ResampleOptions {
  /** `bilinear` by default. A palette's indexes are never blended. */
  readonly resampling?: Resampling;
}

/** A canvas's size, and where the image's top left corner lies on it. */
export interface Canvas {
  readonly width: number;
  readonly height: number;
  readonly x?: number;
  readonly y?: number;
}

export interface WarpOptions extends ResampleOptions {
  readonly crs: string;
  /** In that CRS. By default, around the whole image. */
  readonly bounds?: Bounds;
  /** A pixel's size in that CRS, if neither `width` nor `height` is given. By default, that of the image's pixels. */
  readonly resolution?: number;
  readonly width?: number;
  readonly height?: number;
}

const GRID_LEVELS = 32;

/** The image on a canvas, which has no imagery elsewhere. What falls off the canvas is cut, so this crops too. */
export function embed(image: Image, { width, height, x = 0, y = 0 }: Canvas): Image {
  const shift = translation(integer("x", x, -LONGEST_SIDE), integer("y", y, -LONGEST_SIDE));
  const size = { width: integer("width", width, 1), height: integer("height", height, 1) };
  return assembled(`embed at ${x}, ${y}`, [image], [shift], size, "bilinear");
}

/** Images of one CRS, type and number of bands as one, on the grid of the finest. The first lies on top. */
export function mosaic(images: readonly Image[], { resampling }: ResampleOptions = {}): Image {
  return merged("mosaic", images, checkResampling(resampling));
}

/**
 * The median, mean, minimum or maximum of each band over images of one CRS and number of bands, on the grid of the
 * finest. It is taken of the values after scale and offset, wherever an image has one, and is float32.
 */
export function composite(
  images: readonly Image[],
  method: "median" | "mean" | "min" | "max",
  { resampling }: ResampleOptions = {},
): Image {
  oneOf("method", method, ["median", "mean", "min", "max"]);
  if (!Array.isArray(images) || images.length === 0 || images.length > MOST_SCENES)
    throw badArgument("images", images?.length, `a list of 1 to ${MOST_SCENES}`);
  const values = images.map((image) => {
    const stage = valuesOf(image);
    const { bandNames, defaultBands } = image.alphaBand === undefined ? image : stage.info;
    const named = new Relabelled(stage, { ...stage.info, bandNames, defaultBands });
    return derived(image, { ...NO_COLOUR, stage: named, label: "values", stamp: "" });
  });
  return merged(method, values, checkResampling(resampling));
}

function merged(label: "mosaic" | Statistic, images: readonly Image[], resampling: Resampling): Image {
  if (!Array.isArray(images) || images.length === 0) throw badArgument("images", images, "a list of at least one");
  const kindOf = ({ bands, type, crs }: Image): string => `${bands} × ${type} in ${crs ?? "no CRS"}`;
  const toMaps = images.map((image, i) => {
    const { transform, palette } = StageImage.of(image);
    if (!transform) throw unsupported(`image ${i} of the mosaic has no georeferencing; override can give it some`);
    if (kindOf(image) !== kindOf(images[0])) throw badArgument(`Image ${i}`, kindOf(image), kindOf(images[0]));
    if (`${palette}` !== `${images[0].palette}`) throw unsupported(`image ${i} has another palette than the first`);
    return transform;
  });
  const pixelArea = (toMap: Affine): number => stepSizes(toMap).reduce((across, down) => across * down);
  const toGrid = invert(toMaps.reduce((a, b) => (pixelArea(b) < pixelArea(a) * (1 - 1e-6) ? b : a)));
  const placed = toMaps.map((toMap) => chain(toMap, toGrid));
  const corners = images.flatMap((image, i) => cornersOf(applyToBox(placed[i], boxOf(stageOf(image).bounds))));
  const frame = rectAround(boxAround(corners));
  integer("The mosaic's longer side", Math.max(frame.width, frame.height), 1);
  const transforms = placed.map((transform) => chain(transform, translation(-frame.x, -frame.y)));
  return assembled(label, images, transforms, frame, resampling, label === "mosaic" ? undefined : label);
}

/** The image at a magnification, as an image of its own. */
export function rescale(image: Image, mag: number, options: ResampleOptions = {}): Image {
  const resampling = checkResampling(options.resampling);
  const source = resamplable(stageOf(image), resampling);
  const { extent, scaleX, scaleY, lag } = levelAt(stageOf(image), mag);
  const toSource = scaling(scaleX, scaleY);
  const coarser = stageOf(image).levels.filter((level) => level.scaleX > 1.5 * scaleX);
  const levels: Level[] = [
    fullLevel(extent.width, extent.height),
    ...coarser.map((level) => ({ extent: level.extent, scaleX: level.scaleX / scaleX, scaleY: level.scaleY / scaleY })),
  ];
  const drawings = levels.map((one) =>
    resampled(lag ? withoutLag(source) : source, scaling(one.scaleX * scaleX, one.scaleY * scaleY), { resampling }),
  );
  const info = { ...source.info, transform: image.transform && chain(toSource, image.transform) };
  return derived(image, {
    label: `rescale by ${mag}, ${resampling}`,
    stage: new DrawnStage(
      info,
      levels,
      (target, level, context) => drawings[level].draw(target, context),
      (region, level, context) => drawings[level].prefetch(region, context),
    ),
    stamp: "",
    inputs: [{ image: StageImage.of(image), place: (box) => applyToBox(toSource, box), mag }],
  });
}

/** The image reprojected onto a north-up grid. Its type, bands and no-data are kept. */
export function warp(image: Image, options: WarpOptions): Image {
  const resampling = checkResampling(options.resampling);
  const source = resamplable(stageOf(image), resampling);
  const { transform: toMap } = image;
  if (!toMap || !image.crs) throw unsupported("the image has no transform or no CRS; override can give it them");
  if (typeof options.crs !== "string") throw badArgument("crs", options.crs, "a code such as EPSG:3857");
  const [from, to]: Crs[] = [getCrs(image.crs), getCrs(options.crs)];
  const own = applyToBox(toMap, boxOf(source.bounds));
  const box = options.bounds ? boxOfBounds("bounds", options.bounds) : projectBox(own, from, to).box;
  if (!box) throw unsupported(`the image has no place in ${to.id}`);
  const natural = projectedPixelSize(centreOf(own), stepSizes(toMap), from, to) ?? (box.maxX - box.minX) / image.width;
  const { transform, width, height } = gridOver(box, options.resolution ?? natural, options.width, options.height);
  return derived(image, {
    label: `warp, ${resampling}`,
    stage: framed(new Warp(source, to, transform, resampling), width, height),
    stamp: [from.definition, to.definition],
    inputs: [
      {
        image: StageImage.of(image),
        mag: natural / transform[1],
        place(part) {
          const landed = projectBox(applyToBox(transform, part), to, from).box;
          return landed && applyToBox(invert(toMap), landed);
        },
      },
    ],
  });
}

/** Each transform leads from an image's pixels to the result's. */
function assembled(
  label: string,
  images: readonly Image[],
  transforms: readonly Affine[],
  { width, height }: Canvas,
  resampling: Resampling,
  statistic?: Statistic,
): Image {
  const members = images.map((image, i) => {
    // A composite's values are masked already, and one band may lack what another has.
    const stage = statistic ? stageOf(image) : resamplable(stageOf(image), resampling);
    return { placement: affinePlacement(transforms[i], boxOf(stage.bounds)), stage: () => stage };
  });
  const index: MemberIndex = {
    bounds: { x: 0, y: 0, width, height },
    search: (box) => members.filter((member) => overlaps(member.placement.footprint, box)),
    fingerprint: () => label,
  };
  const [top] = images;
  const transform = top.transform && chain(invert(transforms[0]), top.transform);
  const info = { ...members[0].stage().info, transform };
  const whole = new Mosaic(index, info, GRID_LEVELS, () => ({ resampling }), statistic && compositeMethod(statistic));
  const drawParts: Draw = async (target, level, context) => {
    for (const square of compositeSquares(target))
      for (const part of compositeParts(square, statistic as Statistic, images.length, info.bands))
        await whole.draw(target.window(part), level, context);
  };
  return derived(top, {
    label,
    stage: framed(statistic ? new DrawnStage(info, whole.levels, drawParts) : whole, width, height),
    stamp: resampling,
    inputs: images.map((image, i) => ({
      image: StageImage.of(image),
      place: (box) => applyToBox(invert(transforms[i]), box),
      mag: stepSizes(transforms[i])[0],
    })),
  });
}
