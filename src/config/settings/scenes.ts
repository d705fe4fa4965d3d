import { hasCode } from "../../base/errors.js";
import { isBandName, parseExpression } from "../../stages/maths/parse.js";
import { attribute, element, REQUIRED, type Settled, sections, shape } from "../fields.js";
import { boolean, decimal, integer, text, type ValueType } from "../values.js";
import { pattern } from "./deliveries.js";

const MOST_STARS = 4;

/** Band maths, with one of these numbers of results. */
export function expressionOf(counts: readonly number[], expected: string): ValueType<string> {
  const mistakeIn = (value: string, label: string): string | undefined => {
    try {
      const { length } = parseExpression(value, label).results;
      return counts.includes(length) ? undefined : `${label} has ${length} expressions; expected ${expected}`;
    } catch (error) {
      if (hasCode(error, "bad-argument")) return error.message.replace(/ \(in a URL.*\)$/, "");
      throw error;
    }
  };
  return { ...text, expected, explain: mistakeIn, parse: (value) => (mistakeIn(value, "") ? undefined : value) };
}

export const condition: ValueType<string> = expressionOf([1], "one condition, such as scl in (3, 8, 9, 10)");

export const bandName: ValueType<string> = {
  ...text,
  expected: "a name of letters, digits and _ that starts with a letter, such as nir",
  parse: (value) => (isBandName(value) ? value.toLowerCase() : undefined),
};

const bandFiles: ValueType<string> = {
  ...pattern,
  expected: `a pattern with at most ${MOST_STARS} stars, such as *_B04_10m.jp2`,
  parse: (value, folder) => (value.split(/\*+/).length > MOST_STARS + 1 ? undefined : pattern.parse(value, folder)),
};

const band = shape({
  name: attribute("name", bandName, REQUIRED, "What expressions and styles call it."),
  file: attribute(
    "file",
    bandFiles,
    undefined,
    "The files that hold it, in any folder. Files whose `*` is the same text form a scene.",
  ),
  asset: attribute("asset", text, undefined, "With Stac: the asset that holds it. By default, its name."),
  index: attribute("index", integer(1, 4096), undefined, "Its number inside the file. By default 1."),
  scale: attribute(
    "scale",
    decimal("a number other than 0", (value) => value !== 0),
    undefined,
    "Multiplies each sample. By default, the file's own.",
  ),
  offset: attribute("offset", decimal("a number"), undefined, "Is added after the scale. By default, the file's own."),
  noData: attribute(
    "noData",
    decimal("a number"),
    undefined,
    "The sample that is no value, in place of the file's own.",
  ),
  isCategorical: attribute(
    "categorical",
    boolean,
    false,
    "Whether it holds classes or flags, which are never blended.",
  ),
});

export type BandRule = Settled<typeof band>;

/** `Globals` can hold this too. */
export const scenesField = element(
  "Scenes",
  boolean,
  true,
  "Whether Sentinel-2 and Landsat files are recognised by their names, and joined into scenes.",
);

/** A catalog's own bands. */
export const bandFields = {
  bandRules: sections("Band", band, "A named band: a file of each scene, or a band inside each file."),
  mask: element("Mask", condition, undefined, "Where this holds, a file or scene is transparent, and the next shows."),
};
