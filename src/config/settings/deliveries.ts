import { element, elements } from "../fields.js";
import { decimal, listOf, path, type ValueType } from "../values.js";

export const pattern: ValueType<string> = {
  expected: "a pattern inside the catalog's folder, such as **/*.sid",
  schema: { base: "string" },
  parse(value) {
    const slashed = value
      .replace(/^"(.*)"$/, "$1")
      .replaceAll("\\", "/")
      .replace(/^\.\//, "/")
      .replace(/\/+$/, "");
    return slashed && slashed.length <= 1000 && !/^[a-z]:\/|(^|\/)\.\.(\/|$)/i.test(slashed) ? slashed : undefined;
  },
};

const datePattern: ValueType<string> = {
  ...pattern,
  expected: "a pattern with {yyyy}, and if you like {mm} and then {dd}, each once, such as {yyyy}/**",
  parse(value, folder) {
    const parsed = pattern.parse(value, folder)?.replace(/\{(yyyy|mm|dd)\}/gi, (part) => part.toLowerCase());
    const parts = parsed
      ?.match(/\{[ymd]+\}/gi)
      ?.sort()
      .join("");
    return ["{yyyy}", "{mm}{yyyy}", "{dd}{mm}{yyyy}"].includes(parts ?? "") ? parsed : undefined;
  },
};

/** Which of a delivery's files and pixels are drawn, and how old they are. `Globals` can hold these too. */
export const deliveryFields = {
  include: elements("Include", pattern, "If there are any, only files that match one of these patterns are served."),
  exclude: elements("Exclude", pattern, "Files that match this pattern are not served, even if they are included."),
  noData: element(
    "NoData",
    listOf(decimal("a number"), "one number, or one for each band, such as 255,255,255", ({ length }) => length > 0),
    undefined,
    "The value that is transparent, in place of each file's own. BufferMergeRule says how near it a pixel must be.",
  ),
  clip: element("Clip", path, undefined, "A GeoJSON file. Only what lies inside its polygons is drawn."),
  dateFromPath: element(
    "DateFromPath",
    datePattern,
    undefined,
    "A pattern that finds each file's date in its path. The newest files are then on top, and TIME selects by date.",
  ),
};
