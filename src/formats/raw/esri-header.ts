import { unsupported } from "../../base/errors.js";
import type { SampleType } from "../../raster/sample-types.js";
import { parseNoData } from "../meaning/no-data.js";
import { integer, type RawHeader, type Steps, stepsOf, type Values } from "./header.js";

export function parseEsriHeader(lines: readonly string[], name: string, fileBytes: number): RawHeader {
  const values: Values = new Map(lines.map((line) => line.toLowerCase().split(/\s+/, 2) as [string, string]));
  const number = (key: string): number | undefined => parseNoData(values.get(key));
  const [width, height, bands] = [
    integer(values, "ncols", 1, 2 ** 24),
    integer(values, "nrows", 1, 2 ** 31),
    integer(values, "nbands", 1, 4096, 1),
  ];
  const offset = integer(values, "skipbytes", 0, 2 ** 50, 0);
  const isFlt = /\.flt$/i.test(name);
  // As in GDAL, the file's size tells the type where nothing else does, and 32 bits are then floats.
  const isUntyped = !isFlt && !values.has("nbits") && !values.has("pixeltype");
  const implied = isUntyped
    ? [16, 32].find((each) => width * height * bands * each === 8 * (fileBytes - offset))
    : undefined;
  const isFloat = values.get("pixeltype")?.startsWith("f") || isFlt || implied === 32;
  const bits = integer(values, "nbits", 1, 64, implied ?? (isFloat ? 32 : 8));
  if (!(isFloat ? [32, 64] : [1, 2, 4, 8, 16, 32]).includes(bits))
    throw unsupported(`its samples of ${bits} bits are not supported`);
  const noData = number("nodata") ?? number("nodata_value");
  const isSigned = values.get("pixeltype")?.startsWith("s") ?? (bits > 8 && (noData ?? 0) < 0);
  const layout = values.get("layout") ?? /\.(bip|bsq)$/i.exec(name)?.[1] ?? "bil";
  const [across, down] = [number("xdim") ?? number("cellsize") ?? 1, number("ydim") ?? number("cellsize") ?? 1];
  const west = number("xllcorner") ?? (number("ulxmap") ?? number("xllcenter") ?? Number.NaN) - across / 2;
  const south = number("yllcorner") ?? (number("yllcenter") ?? Number.NaN) - down / 2;
  const north = values.has("ulymap") ? (number("ulymap") ?? Number.NaN) + down / 2 : south + height * down;
  const packed = paddedSteps(values, stepsOf(layout, width, height, bands, bits), bands);
  // GDAL can write a byte for each sample, under a header that says that they are packed.
  const packedBytes = packed.interleave === "bsq" ? packed.bandStep * bands : packed.rowStep * height;
  const isUnpacked = bits < 8 && fileBytes - offset === width * height * bands && fileBytes - offset > packedBytes;
  return {
    width,
    height,
    bands,
    ...(isUnpacked ? { ...stepsOf(layout, width, height, bands, 8), storedBits: 8 } : packed),
    type: `${isFloat ? "float" : isSigned ? "int" : "uint"}${Math.max(8, bits)}` as SampleType,
    bitsPerSample: bits,
    littleEndian: /^[il]/.test(values.get("byteorder") ?? "m"),
    offset,
    noData: noData === undefined ? undefined : [noData],
    transform: Number.isNaN(west + north) ? undefined : [west, across, 0, north, 0, -down],
    correction: implied || isUnpacked ? "nbits" : undefined,
  };
}

function paddedSteps(values: Values, steps: Steps, bands: number): Steps {
  const { interleave } = steps;
  const stated = (key: string): number => integer(values, key, 0, 2 ** 40, 0);
  const bandStep =
    interleave === "bil" ? Math.max(steps.bandStep, stated("bandrowbytes")) : steps.bandStep + stated("bandgapbytes");
  const row = interleave === "bil" ? bandStep * bands : steps.rowStep;
  return { interleave, bandStep, rowStep: interleave === "bsq" ? row : Math.max(row, stated("totalrowbytes")) };
}
