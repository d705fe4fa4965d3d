import { isDate } from "../../base/periods.js";
import { requireLibrary } from "../../base/require-library.js";
import type { ImagerySettings } from "../imagery-settings.js";

/** How the names of backups and partial downloads end. Those of wget and the AWS CLI add digits to an image's name. */
const LEFTOVER =
  /(~|\.(bak|bkp|backup|old|orig|original|save|tmp|temp|gstmp|part|partial|filepart|(cr|op)?download|!ut|!qb)([-_.]?\d+)?|(?<=\.(tiff?|jp2|jpe?g|png))\.(\d+|[\da-f]{8}))$/i;
const DATE_PARTS = { yyyy: "(?:1[89]|20)\\d\\d", mm: "0[1-9]|1[0-2]", dd: "[0-3]\\d" };

/** A pattern with no slash matches at any depth, and one that matches a folder matches all that is in it. */
function expressionsOf(pattern: string): RegExp[] {
  const picomatch: typeof import("picomatch") = requireLibrary("picomatch");
  const glob = pattern.includes("/") ? pattern.replace(/^\/+/, "") : `**/${pattern}`;
  // Folders are often named like "scans (old)".
  const literal = glob.replace(/[()+|]/g, "\\$&");
  return [literal, `${literal}/**`].map((one) => picomatch.makeRe(one, { nocase: true, dot: true, nonegate: true }));
}

export function patternTest(patterns: readonly string[]): (path: string) => boolean {
  const expressions = patterns.flatMap(expressionsOf);
  return (path) => expressions.some((one) => one.test(path));
}

/** Whether a path inside the catalog passes its `Include` and `Exclude`. A leftover must be named as what it is. */
export function pathFilter({ path: root, include, exclude }: ImagerySettings): (path: string) => boolean {
  const [wanted, unwanted] = [include, exclude].map((patterns) => patterns.flatMap(expressionsOf));
  const isNamed = (path: string, ending: string): boolean =>
    root.split("?")[0].endsWith(path) ||
    include.some(
      (pattern) => pattern.toLowerCase().includes(ending) && expressionsOf(pattern).some((one) => one.test(path)),
    );
  return (path) => {
    const ending = LEFTOVER.exec(path)?.[0]
      .toLowerCase()
      .replace(/^\.|(?<=[a-z])[-_.]?\d+$/g, "");
    if (ending && !isNamed(path, ending)) return false;
    return (wanted.length === 0 || wanted.some((one) => one.test(path))) && !unwanted.some((one) => one.test(path));
  };
}

/** Finds a path's date, as 2021, 2021-06 or 2021-06-15. */
export function dateFinder(pattern: string | undefined): (path: string) => string | undefined {
  if (!pattern) return () => undefined;
  // Each part passes through the glob compiler as a plain word.
  const expressions = expressionsOf(pattern.replace(/\{(yyyy|mm|dd)\}/g, "DATEPART$1END")).map(({ source, flags }) => {
    const groups = source
      .replace(/(?<!END|\d)(?=DATEPART)/g, "(?<!\\d)")
      .replace(/DATEPART(yyyy|mm|dd)END/g, (_, part: keyof typeof DATE_PARTS) => `(?<${part}>${DATE_PARTS[part]})`);
    return new RegExp(groups, flags);
  });
  return (path) => {
    const parts = (expressions[0].exec(path) ?? expressions[1].exec(path))?.groups;
    const date = parts && [parts.yyyy, parts.mm, parts.dd].filter(Boolean).join("-");
    return date && isDate(date) ? date : undefined;
  };
}

/** Finds the text that each `*` stands for. Unless the pattern starts with a slash, it matches in any folder. */
export function starFinder(pattern: string): (path: string) => string[] | undefined {
  const anywhere = pattern.startsWith("/") ? pattern : `**/${pattern}`;
  const [{ source, flags }] = expressionsOf(anywhere.replace(/(?<!\*)\*(?!\*)/g, "STARPART"));
  let stars = 0;
  const expression = new RegExp(
    source.replaceAll("STARPART", () => `(?<star${stars++}>[^/]*)`),
    flags,
  );
  return (path) => {
    const found = expression.exec(path);
    return found ? Object.values(found.groups ?? {}) : undefined;
  };
}
