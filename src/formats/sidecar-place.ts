import { badFile } from "../base/errors.js";
import { parseDecimal } from "../base/text.js";
import type { Affine } from "../geo/affine.js";
import type { Georeference } from "../stages/georeference.js";
import { crsOfText } from "./named-crs.js";
import type { ImageFile } from "./reader.js";
import { auxiliaryWith, childrenNamed, readSidecar } from "./sidecar-files.js";

/** Besides those that follow from the name, since a file's name need not match its content. */
const WORLD_ENDINGS: Readonly<Record<string, readonly string[]>> = { TIFF: ["tfw"], JPEG: ["jgw"], PNG: ["pgw"] };

/** In GDAL's order: the `.aux.xml` overrides the file itself, and the world file and `.prj` fill what both leave out. */
export async function placeBySidecars(file: ImageFile, own: Georeference, format: string): Promise<Georeference> {
  const extension = /\.([^.]+)$/.exec(file.name)?.[1] ?? "";
  const worldEndings = [
    `${extension[0]}${extension.at(-1)}w`,
    `${extension}w`,
    ...(WORLD_ENDINGS[format] ?? []),
    "wld",
  ];
  const auxiliary = await readSidecar(file, parseAuxiliary, "aux.xml");
  return {
    transform: auxiliary?.transform ?? own.transform ?? (await readSidecar(file, parseWorldFile, ...worldEndings)),
    crs: auxiliary?.crs ?? own.crs ?? (await readSidecar(file, crsOfText, "prj")),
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

function parseAuxiliary(text: string, name: string): Georeference {
  const root = auxiliaryWith(["SRS", "GeoTransform", "WKT"], text, name);
  if (!root) return {};
  const numbers = childrenNamed(root, "GeoTransform")[0]
    ?.text.split(",", 7)
    .map((word) => parseDecimal(word.trim().slice(0, 64)));
  if (numbers && (numbers.length !== 6 || numbers.some(Number.isNaN)))
    throw badFile(`the GeoTransform in ${name} does not hold six numbers`);
  const esri = [root, ...childrenNamed(root, "Metadata")]
    .flatMap((parent) => childrenNamed(parent, "GeodataXform"))
    .flatMap((parent) => childrenNamed(parent, "SpatialReference"))
    .flatMap((parent) => childrenNamed(parent, "WKT"));
  return {
    transform: numbers && [numbers[0], numbers[1], numbers[2], numbers[3], numbers[4], numbers[5]],
    crs: crsOfText([...childrenNamed(root, "SRS"), ...esri][0]?.text ?? ""),
  };
}
