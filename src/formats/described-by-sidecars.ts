import { badFile, messageOf } from "../base/errors.js";
import { decodeText, parseDecimal } from "../base/text.js";
import { parseXml, type XmlElement } from "../base/xml-reader.js";
import type { Affine } from "../geo/affine.js";
import { readBytes } from "../io/byte-source.js";
import type { ImageInfo } from "../stages/image-info.js";
import { crsOfText } from "./named-crs.js";
import type { ImageFile } from "./reader.js";

type Described = Pick<ImageInfo, "transform" | "crs" | "noData">;

const LARGEST_TEXT = 2 ** 23;
/** Besides those that follow from the name, since a file's name need not match its content. */
const WORLD_ENDINGS: Readonly<Record<string, readonly string[]>> = { TIFF: ["tfw"], JPEG: ["jgw"], PNG: ["pgw"] };

/** The first sidecar with one of these endings, after the file's whole name or in place of its extension. */
export function findSidecar({ name, sidecars }: ImageFile, ...endings: string[]): string | undefined {
  const stems = [name, name.replace(/\.[^.]*$/, "")];
  for (const wanted of endings.flatMap((ending) => stems.map((stem) => `${stem}.${ending}`))) {
    const found = sidecars.includes(wanted)
      ? wanted
      : sidecars.find((other) => other.toLowerCase() === wanted.toLowerCase());
    if (found) return found;
  }
  return undefined;
}

export async function readSidecarText(file: ImageFile, name: string): Promise<string> {
  const source = await file.openSidecar(name);
  if (source.size > LARGEST_TEXT) throw badFile(`its sidecar ${name} is too large, at ${source.size} bytes`);
  return decodeText(await readBytes(source, 0, source.size));
}

/** In GDAL's order: the `.aux.xml` overrides the file itself, and the world file and `.prj` fill what both leave out. */
export async function describedBySidecars(file: ImageFile, own: ImageInfo, format: string): Promise<Described> {
  const read = async <T>(parse: (text: string, name: string) => T, ...endings: string[]): Promise<T | undefined> => {
    const name = findSidecar(file, ...endings);
    return name === undefined ? undefined : parse(await readSidecarText(file, name), name);
  };
  const extension = /\.([^.]+)$/.exec(file.name)?.[1] ?? "";
  const worldEndings = [
    `${extension[0]}${extension.at(-1)}w`,
    `${extension}w`,
    ...(WORLD_ENDINGS[format] ?? []),
    "wld",
  ];
  const auxiliary = await read(parseAuxiliary, "aux.xml");
  return {
    transform: auxiliary?.transform ?? own.transform ?? (await read(parseWorldFile, ...worldEndings)),
    crs: auxiliary?.crs ?? own.crs ?? (await read(crsOfText, "prj")),
    noData: auxiliary?.noData ?? own.noData,
  };
}

function parseWorldFile(text: string, name: string): Affine {
  // Programs in many locales write a decimal comma, and Fortran's write D for the exponent.
  const words = text.trim().split(/\s+/, 6);
  const numbers = words.map((word) =>
    parseDecimal(
      word
        .slice(0, 64)
        .replace(/[^\d.]+$/, "")
        .replace(",", ".")
        .replace(/d/i, "e"),
    ),
  );
  if (numbers.length < 6 || numbers.some(Number.isNaN))
    throw badFile(`its world file ${name} does not hold six numbers`);
  const [a, d, b, e, x, y] = numbers;
  return [x - (a + b) / 2, a, b, y - (d + e) / 2, d, e];
}

/** As GDAL writes one: a decimal, `nan` or `inf`. */
export function parseNoData(text: string | undefined): number | undefined {
  const word = text?.trim().slice(0, 400) ?? "";
  if (/^[-+]?(nan|1\.#(qnan|ind))/i.test(word)) return Number.NaN;
  if (/^[-+]?(1\.#)?inf/i.test(word)) return word.startsWith("-") ? -Infinity : Infinity;
  const value = parseDecimal(word.replace(",", "."));
  return Number.isNaN(value) ? undefined : value;
}

function parseAuxiliary(text: string, name: string): Described {
  // Most hold only statistics.
  if (!/<(SRS|GeoTransform|NoDataValue|WKT)\b/.test(text)) return {};
  let root: XmlElement;
  try {
    root = parseXml(text);
  } catch (error) {
    throw badFile(`its sidecar ${name} cannot be read (${messageOf(error)})`, error);
  }
  const all = (parent: XmlElement, tag: string): XmlElement[] => parent.children.filter((child) => child.name === tag);
  const numbers = all(root, "GeoTransform")[0]
    ?.text.split(",", 7)
    .map((word) => parseDecimal(word.trim().slice(0, 64)));
  if (numbers && (numbers.length !== 6 || numbers.some(Number.isNaN)))
    throw badFile(`the GeoTransform in ${name} does not hold six numbers`);
  const esri = [root, ...all(root, "Metadata")]
    .flatMap((parent) => all(parent, "GeodataXform"))
    .flatMap((parent) => all(parent, "SpatialReference"))
    .flatMap((parent) => all(parent, "WKT"));
  const noData = all(root, "PAMRasterBand").flatMap((band) => parseNoData(all(band, "NoDataValue")[0]?.text) ?? []);
  return {
    transform: numbers && [numbers[0], numbers[1], numbers[2], numbers[3], numbers[4], numbers[5]],
    crs: crsOfText([...all(root, "SRS"), ...esri][0]?.text ?? ""),
    noData: noData.length === 0 ? undefined : new Set(noData).size === 1 ? [noData[0]] : noData,
  };
}
