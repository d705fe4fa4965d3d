import { parseDecimal } from "../../base/text.js";

/** As GDAL writes one: a decimal, `nan` or `inf`. */
export function parseNoData(text: string | undefined): number | undefined {
  const word = text?.trim().slice(0, 400) ?? "";
  if (/^[-+]?(nan|1\.#(qnan|ind))/i.test(word)) return Number.NaN;
  if (/^[-+]?(1\.#)?inf/i.test(word)) return word.startsWith("-") ? -Infinity : Infinity;
  // Rounded to 15 digits, the greatest double is too great to parse.
  if (/^[-+]?1\.79769\d*e\+?308$/i.test(word)) return word.startsWith("-") ? -Number.MAX_VALUE : Number.MAX_VALUE;
  const value = parseDecimal(word.replace(",", "."));
  return Number.isNaN(value) ? undefined : value;
}

/** GDAL's NODATA_VALUES: a colour that is no-data only as a whole. It must have a value for each band. */
export function parseNoDataValues(text: string | undefined, bands: number): number[] | undefined {
  const values = text
    ?.trim()
    .split(/[\s,]+/, bands + 1)
    .map(parseNoData);
  return values?.length === bands && values.every((value) => value !== undefined) ? values : undefined;
}
