import { badFile } from "../base/errors.js";
import { parseDecimal } from "../base/text.js";
import type { Affine } from "../geo/affine.js";
import { isSameGround } from "../geo/same-ground.js";
import type { Georeference } from "../stages/georeference.js";
import { type FoundCrs, findCrsInText } from "./named-crs.js";
import { type Auxiliary, parseAuxiliary } from "./placing/auxiliary.js";
import { parseMapInfoTab } from "./placing/mapinfo-tab.js";
import { orProblem, withRpcs } from "./placing/models.js";
import { parseQgisPoints } from "./placing/qgis-points.js";
import { parseRpb, parseRpcText } from "./placing/rpc-text.js";
import type { ImageFile } from "./reader.js";
import { readSidecar, readSidecarText } from "./sidecar-files.js";
import { fromInchesOf } from "./tiff/resolution.js";

/** Besides those that follow from the name, since a file's name need not match its content. */
const WORLD_ENDINGS: Readonly<Record<string, readonly string[]>> = { TIFF: ["tfw"], JPEG: ["jgw"], PNG: ["pgw"] };

/** Every field is there, so that spreading the result over `own` replaces all of it. */
export async function placeBySidecars(file: ImageFile, own: Georeference, format: string): Promise<Georeference> {
  const auxiliary = await readSidecar(file, parseAuxiliary, "aux.xml");
  const plain = await byTransform(file, own, auxiliary, format);
  const { transform, crs, model, placeCorrection } = await orProblem(plain, () =>
    byModel(file, plain, auxiliary, format === "TIFF"),
  );
  return { transform, crs, model, placeCorrection };
}

/** In GDAL's order: the `.aux.xml` overrides the file itself, and the world file and `.prj` fill what both leave out. */
async function byTransform(
  file: ImageFile,
  own: Georeference,
  auxiliary: Auxiliary | undefined,
  format: string,
): Promise<Georeference> {
  const extension = /\.([^.]+)$/.exec(file.name)?.[1] ?? "";
  const worldEndings = [
    `${extension[0]}${extension.at(-1)}w`,
    `${extension}w`,
    ...(WORLD_ENDINGS[format] ?? []),
    "wld",
  ];
  const { place = {}, oldEsriCrs } = auxiliary ?? {};
  const transform = place.transform ?? own.transform ?? (await readSidecar(file, parseWorldFile, ...worldEndings));
  // A transform takes the place of the file's control points, and its system is not that of the RPCs.
  const isRaw = transform && !own.transform && own.model;
  const inner: FoundCrs = isRaw ? { crs: own.model?.rpcs ? own.model.fallbackCrs : own.crs } : own;
  const named = place.crs ? place : inner.crs ? inner : ((await readSidecar(file, findCrsInText, "prj")) ?? {});
  const isOverruled = oldEsriCrs && !(named.crs && isSameGround(named.crs, oldEsriCrs));
  const { crs, placeCorrection } = isOverruled ? { crs: oldEsriCrs, placeCorrection: "old-esri-aux" } : named;
  return {
    transform,
    crs,
    model: isRaw ? own.model?.rpcs && { rpcs: own.model.rpcs } : own.model,
    placeCorrection: placeCorrection ?? (isRaw || place.transform ? undefined : own.placeCorrection),
  };
}

/** As in `gdalwarp`, a transform comes before control points. Those in a sidecar correct the file's own, and its RPCs. */
async function byModel(
  file: ImageFile,
  plain: Georeference,
  auxiliary: Auxiliary | undefined,
  isTiff: boolean,
): Promise<Georeference> {
  const tab = (): Promise<Georeference | undefined> => readSidecar(file, parseMapInfoTab, "tab");
  // GDAL lets the points that it has saved beside a TIFF replace that file's own transform.
  const isReplaceable = !plain.transform || (isTiff && !auxiliary?.place.transform);
  let points = isReplaceable ? auxiliary?.gdalPoints() : undefined;
  if (!plain.transform) {
    points ??=
      (await auxiliary?.esriPlace(async () => (isTiff ? fromInchesOf(file.source) : undefined))) ??
      (await tab()) ??
      (await readSidecar(file, parseQgisPoints, "points"));
  }
  if (points) return { ...points, crs: points.crs ?? plain.crs };
  const fallbackCrs = plain.transform && !plain.crs && (await tab())?.crs;
  if (fallbackCrs) return { ...plain, model: { ...plain.model, fallbackCrs } };
  const rpcText = file.sidecars.find((name) => /[_.]rpc\.txt$/i.test(name));
  const rpcs =
    (await readSidecar(file, parseRpb, "rpb")) ??
    (rpcText ? parseRpcText(await readSidecarText(file, rpcText), rpcText) : auxiliary?.rpcs());
  return withRpcs(plain, rpcs);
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
