import { badArgument, unsupported } from "../base/errors.js";
import { type Affine, applyToBox, chain, invert, stepSizes } from "../geo/affine.js";
import { alignedTo, finestStage, LevelDrawings } from "../stages/maths/aligned.js";
import { masked } from "../stages/maths/combined.js";
import { plainBands } from "../stages/maths/expression.js";
import { isBandName, parseCondition, parseExpression } from "../stages/maths/parse.js";
import { Pyramid } from "../stages/pyramid.js";
import { Relabelled, type Stage } from "../stages/stage.js";
import { resamplable } from "./adapters.js";
import { bandOf, evaluated, NO_COLOUR, stacked, valuesOn } from "./band-values.js";
import { checkResampling } from "./checks.js";
import { derived, type Input, StageImage, stageOf } from "./stage-image.js";
import type { Image, Resampling } from "./types.js";

export interface StackOptions {
  /** For bands that are coarser than the finest; `bilinear` by default. */
  readonly resampling?: Resampling;
  /** The names of the bands that hold classes or flags, which are never blended. */
  readonly categorical?: readonly string[];
}

/**
 * Images of one band each and of one CRS, as the named bands of one image on the grid of the finest. Its samples are
 * float32 values after each image's scale and offset, and NaN where a band has none.
 */
export function stackBands(images: Readonly<Record<string, Image>>, options: StackOptions = {}): Image {
  const named = Object.entries(images ?? {});
  if (named.length === 0) throw badArgument("images", images, "at least one image, by its band's name");
  const resampling = checkResampling(options.resampling);
  const bands = named.map(([name, image]) => {
    if (!isBandName(name)) throw badArgument("A band's name", name, "letters, digits and _, such as nir");
    if (StageImage.of(image).bands !== 1)
      throw badArgument(`The number of bands of ${name}`, image.bands, "1; selectBands picks one");
    checkSameCrs(image, named[0][1], name);
    return bandOf(image, 0, options.categorical?.includes(name) || resampling === "nearest");
  });
  const grid = finestStage(bands);
  const stage = valuesOn(grid, plainBands(named.map(([name]) => name)), bands, resampling);
  stacked.set(stage, { bands, resampling });
  return derived(named[bands.indexOf(grid)][1], {
    ...NO_COLOUR,
    stage,
    label: `stack ${named.map(([name]) => name).join(", ")}`,
    stamp: [resampling, options.categorical],
    inputs: named.map(([, image]) => inputOn(grid, image)),
  });
}

/**
 * A float32 band for each expression, from the values after scale and offset. Bands are named as in `bandNames`, or
 * `b1`, `b2`… A result that is not finite is NaN, and a pixel that has none is masked.
 */
export function bandMath(image: Image, expression: string): Image {
  if (typeof expression !== "string")
    throw badArgument("expression", expression, "text, such as (b4 - b1) / (b4 + b1)");
  const stage = evaluated(image, parseExpression(expression), "expression");
  return derived(image, { ...NO_COLOUR, stage, label: `band maths ${expression}`, stamp: "" });
}

/** The image, masked where the condition holds for the bands of `flags`, which may be another image of the same ground. */
export function maskWhere(image: Image, condition: string, flags: Image = image): Image {
  if (typeof condition !== "string") throw badArgument("condition", condition, "text, such as scl in (8, 9)");
  checkSameCrs(StageImage.of(flags), image, "flags");
  const source = resamplable(stageOf(image), "bilinear");
  const found = evaluated(flags, parseCondition(condition, "condition"), "condition");
  // A reduced level of the flags may hold means of classes.
  const hidden = stacked.has(stageOf(flags))
    ? found
    : new Pyramid(new Relabelled(found, { ...found.info, categorical: true }, found.levels.slice(0, 1)));
  const drawingAt = (level: number): ReturnType<typeof masked> =>
    masked(alignedTo(source, level, source, "nearest"), alignedTo(source, level, hidden, "nearest"));
  return derived(image, {
    label: `mask where ${condition}`,
    stage: new LevelDrawings(source, source.info, drawingAt),
    stamp: "",
    inputs: [...new Set([image, flags])].map((one) => inputOn(source, one)),
  });
}

function checkSameCrs({ crs }: Image, first: Image, name: string): void {
  if (crs && first.crs && crs !== first.crs)
    throw unsupported(`${name} is in ${crs}, and not in ${first.crs}; warp it first`);
}

function inputOn(grid: Stage, image: Image): Input {
  const [own, other] = [grid.info.transform, image.transform];
  const toImage: Affine =
    own && other
      ? chain(own, invert(other))
      : [0, image.width / grid.bounds.width, 0, 0, 0, image.height / grid.bounds.height];
  return { image: StageImage.of(image), place: (box) => applyToBox(toImage, box), mag: 1 / stepSizes(toImage)[0] };
}
