// An image's bands as stages of values, for the filters that compute with them.
import { quote } from "../base/errors.js";
import { alignedTo, LevelDrawings } from "../stages/maths/aligned.js";
import { computed, valuesInfo } from "../stages/maths/combined.js";
import { type Expression, mistakeIn, plainBands } from "../stages/maths/expression.js";
import { isBandName } from "../stages/maths/parse.js";
import { Pyramid } from "../stages/pyramid.js";
import { Samples } from "../stages/samples.js";
import { Relabelled, type Stage } from "../stages/stage.js";
import { usableLevels } from "./adapters.js";
import { StageImage, stageOf } from "./stage-image.js";
import type { Image, Resampling } from "./types.js";

const COLOURS = ["red", "green", "blue"];
export const NO_COLOUR = { background: undefined, dynamicRange: undefined };

/** A stack's bands on their own grids, so that band maths reads only those that it names. */
export const stacked: WeakMap<Stage, { readonly bands: readonly Stage[]; readonly resampling: Resampling }> =
  new WeakMap();

/** Every band of the image, as `bandMath` would give it. */
export function valuesOf(image: Image): Stage {
  const names = Array.from({ length: StageImage.of(image).bands }, (_, band) => `b${band + 1}`);
  return evaluated(image, plainBands(names.filter((_, band) => band !== image.alphaBand)), "image");
}

/** On the image's grid. */
export function evaluated(image: Image, expression: Expression, label: string): Stage {
  const stack = stacked.get(stageOf(image));
  const indexes = expression.bands.map(({ name, at }) => {
    const index = indexOf(image, name);
    if (index >= 0 && index < image.bands) return index;
    const known = [...(image.bandNames ?? []).filter(isBandName), image.bands > 1 ? `b1 to b${image.bands}` : "b1"];
    throw mistakeIn(label, expression.text, at, `no band is named ${quote(name)}; expected ${known.join(", ")}`);
  });
  const usesAlpha = !indexes.includes(image.alphaBand ?? -1);
  const bands = indexes.map((index) => stack?.bands[index] ?? bandOf(image, index, false, usesAlpha));
  return valuesOn(stack ? stageOf(image) : bands[0], expression, bands, stack?.resampling ?? "bilinear");
}

function indexOf({ bandNames = [], colorModel, defaultBands }: Image, name: string): number {
  const named = bandNames.findIndex((one) => one.toLowerCase() === name);
  const colours = defaultBands?.length === 3 ? defaultBands : colorModel === "rgb" ? [0, 1, 2] : [];
  return named >= 0 ? named : (colours[COLOURS.indexOf(name)] ?? Number(/^b(\d+)$/.exec(name)?.[1]) - 1);
}

export function valuesOn(grid: Stage, expression: Expression, bands: readonly Stage[], resampling: Resampling): Stage {
  const bandNames = expression.results.map(({ text }) => text);
  const colours = COLOURS.map((colour) => bandNames.indexOf(colour));
  const info = {
    ...valuesInfo(bandNames.length),
    bandNames,
    noData: [Number.NaN],
    defaultBands: colours.includes(-1) ? undefined : colours,
  };
  return new LevelDrawings(grid, info, (level) =>
    computed(
      bands.map((band) => alignedTo(grid, level, band, resampling)),
      expression,
      false,
    ),
  );
}

export function bandOf(image: Image, index: number, isCategorical: boolean, alpha = true): Stage {
  const stage = stageOf(image);
  const samples = new Samples(stage, {
    bands: [index],
    type: "float32",
    isScaled: true,
    testsOwnBands: true,
    validity: { alpha },
  });
  const { transform, crs } = stage.info;
  const info = { ...valuesInfo(1), transform, crs, categorical: isCategorical || image.colorModel === "palette" };
  return new Pyramid(new Relabelled(samples, info, usableLevels(stage, isCategorical ? "nearest" : "bilinear")));
}
