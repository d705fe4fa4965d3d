import { parseDecimal } from "../base/text.js";
import type { ImageInfo } from "../stages/image-info.js";
import type { ImageFile } from "./reader.js";
import { auxiliaryWith, childrenNamed, readSidecar } from "./sidecar-files.js";

/** What a file's sidecars say of its samples. It overrides the file itself. */
export async function bandsBySidecars(file: ImageFile, own: ImageInfo): Promise<Pick<ImageInfo, "noData">> {
  return { noData: (await readSidecar(file, parseAuxiliary, "aux.xml")) ?? own.noData };
}

/** As GDAL writes one: a decimal, `nan` or `inf`. */
export function parseNoData(text: string | undefined): number | undefined {
  const word = text?.trim().slice(0, 400) ?? "";
  if (/^[-+]?(nan|1\.#(qnan|ind))/i.test(word)) return Number.NaN;
  if (/^[-+]?(1\.#)?inf/i.test(word)) return word.startsWith("-") ? -Infinity : Infinity;
  const value = parseDecimal(word.replace(",", "."));
  return Number.isNaN(value) ? undefined : value;
}

function parseAuxiliary(text: string, name: string): number[] | undefined {
  const root = auxiliaryWith(["NoDataValue"], text, name);
  const bands = root ? childrenNamed(root, "PAMRasterBand") : [];
  const noData = bands.flatMap((band) => parseNoData(childrenNamed(band, "NoDataValue")[0]?.text) ?? []);
  return noData.length === 0 ? undefined : new Set(noData).size === 1 ? [noData[0]] : noData;
}
