import { quote } from "../../base/errors.js";
import type { ImagerySettings } from "../imagery-settings.js";
import type { Header } from "../index/header.js";

/** Settings that are valid, but that do not suit the files that were found. */
export function doubtsAbout(settings: ImagerySettings, headers: readonly Header[]): string[] {
  const { name, styles, noData } = settings;
  const most = headers.reduce((bands, header) => Math.max(bands, header.bands), 0);
  if (most === 0) return [];
  const doubts = styles.flatMap((style) => {
    const last = Math.max(0, ...(style.bands ?? []));
    return last > most
      ? `the style ${quote(style.name)} shows nothing: it names band ${last}, and no file has more than ${most}`
      : [];
  });
  // Three values may be a palette's colour.
  if (noData && noData.length > most && noData.length !== 3)
    doubts.push(`NoData has ${noData.length} values, but no file has that many bands; write a fraction with a dot`);
  return doubts.map((doubt) => `${name}: ${doubt}`);
}
