import { type Declaration, MOST_CLASSES } from "../meaning/declaration.js";
import { numberOf } from "../meaning/gdal-xml.js";
import type { Values } from "./header.js";

/** What an ENVI header says of its bands and classes. */
export function enviBands(values: Values, count: number): Declaration {
  const list = (key: string): string[] =>
    values
      .get(key)
      ?.split(",", 3 * MOST_CLASSES)
      .map((word) => word.trim()) ?? [];
  const [names, gains, offsets] = ["band names", "data gain values", "data offset values"].map(list);
  const asked = list("default bands");
  const lookup = list("class lookup").map(Number);
  return {
    // GDAL writes "Band 1" for a band that has no name.
    bands: Array.from({ length: count }, (_, band) => ({
      name: names[band] === `Band ${band + 1}` ? undefined : names[band],
      scale: numberOf(gains[band]),
      offset: numberOf(offsets[band]),
    })),
    // GDAL writes {1} for any file whose bands have no colours.
    defaultBands: ["", "1"].includes(String(asked)) ? undefined : asked.map((band) => Number(band) - 1),
    classes: [
      ...list("class names").map((name, value) => ({ value, name })),
      ...Array.from({ length: Math.floor(lookup.length / 3) }, (_, value) => ({
        value,
        colour: lookup.slice(3 * value, 3 * value + 3),
      })),
    ],
  };
}
