import { badArgument, SkyquiltError } from "../base/errors.js";
import type { Catalogs } from "../catalog/catalog.js";
import { chosenStyle, expressionOf, isComposite, showsPlainBands } from "../layers/drawn-style.js";
import type { LayerChoice } from "../layers/layer-choice.js";
import { bytesPerSample } from "../raster/sample-types.js";
import { valuesInfo } from "../stages/maths/combined.js";
import { bareBands, type Expression, plainBands } from "../stages/maths/expression.js";
import { parseExpression } from "../stages/maths/parse.js";
import { measuresSlopes } from "../stages/paint/painter.js";
import type { ValueChoice } from "./job.js";

const MOST_BANDS = 512;

export type ComputedValues = ValueChoice & { readonly maths: Expression };

/** The values after scale and offset that the top layer's style paints, or else those of every band. `chosen` picks among them, from 0. */
export function computedValues(
  layers: readonly LayerChoice[],
  catalogs: Catalogs,
  isExact?: boolean,
  chosen?: readonly number[],
): ComputedValues {
  const choice = layers.find(({ catalog }) => catalogs.catalog(catalog).bands.bands.length > 0) ?? layers[0];
  const catalog = catalogs.catalog(choice.catalog);
  const table = catalog.bands;
  const style = chosenStyle(catalog, choice);
  const isEveryBand = showsPlainBands(style);
  const every = table.listed.map(({ name }) => name);
  const all = !style || isEveryBand ? plainBands(every.length > 0 ? every : ["b1"]) : expressionOf(catalog, style);
  if (chosen?.some((band) => band >= all.results.length))
    throw badArgument(
      "The bands",
      chosen.map((band) => band + 1),
      `numbers up to ${all.results.length}`,
    );
  const texts = chosen?.map((band) => all.results[band].text);
  const maths = !texts
    ? all
    : bareBands(all).includes(undefined)
      ? parseExpression(texts.join(";"))
      : plainBands(texts.map((text) => text.toLowerCase()));
  if (maths.results.length > MOST_BANDS)
    throw new SkyquiltError(
      "bad-argument",
      `There are ${maths.results.length} bands; choose at most ${MOST_BANDS} with bidx.`,
    );
  const isComputed = bareBands(maths).includes(undefined) || (style && (isComposite(style) || measuresSlopes(style)));
  const isWide = maths.bands
    .map(({ name }) => table.named(name).type)
    .some((type) => type !== "float32" && bytesPerSample(type) > 2);
  const format = valuesInfo(maths.results.length, isWide && !isComputed ? "float64" : "float32");
  return { bands: [], format, maths, isEveryBand, isExact: isExact || undefined };
}
