import { quote } from "../../base/errors.js";
import { parseExpression } from "../../stages/maths/parse.js";
import { BandTable } from "../band-table.js";
import type { ImagerySettings } from "../imagery-settings.js";
import type { Header } from "../index/header.js";

/** Settings that are valid, but that do not suit the files that were found. */
export function doubtsAbout(settings: ImagerySettings, headers: readonly Header[]): string[] {
  const { name, styles, noData } = settings;
  const most = headers.reduce((bands, header) => Math.max(bands, header.bands), 0);
  if (most === 0) return [];
  const table = new BandTable(settings, headers);
  const lacking = (names: readonly (string | number)[]): string | undefined => {
    const absent = names.find((one) => table.named(one).number === Infinity);
    if (absent === undefined) return undefined;
    return typeof absent === "number" && !table.hasScenes
      ? `it names band ${Math.max(...names.filter((one) => typeof one === "number"))}, and no file has more than ${most}`
      : `it names the band ${quote(absent)}, and there is only ${table.bands.map((band) => band.name).join(", ")}`;
  };
  const namesIn = (text: string | undefined): string[] =>
    text ? parseExpression(text).bands.map((band) => band.name) : [];
  const own = styles.filter(({ isOffered }) => !isOffered);
  const doubts = [
    ["Mask hides nothing", namesIn(settings.mask)] as const,
    ...own.flatMap((style) => [
      [`the style ${quote(style.name)} shows nothing`, style.bands ?? namesIn(style.expression)] as const,
      [`the mask of the style ${quote(style.name)} hides nothing`, namesIn(style.mask)] as const,
    ]),
  ].flatMap(([effect, names]) => (lacking(names) ? `${effect}: ${lacking(names)}` : []));
  // Three values may be a palette's colour.
  if (noData && noData.length > most && noData.length !== 3)
    doubts.push(`NoData has ${noData.length} values, but no file has that many bands; write a fraction with a dot`);
  return doubts.map((doubt) => `${name}: ${doubt}`);
}
