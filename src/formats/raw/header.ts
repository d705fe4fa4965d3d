import { badFile, quote, unsupported } from "../../base/errors.js";
import type { Affine } from "../../geo/affine.js";
import type { SampleType } from "../../raster/sample-types.js";
import type { ImageInfo } from "../../stages/image-info.js";
import { parseNoData } from "../described-by-sidecars.js";
import { crsOfText } from "../named-crs.js";

/** What a `.hdr` says. Steps are in bytes. */
export interface RawHeader
  extends Pick<ImageInfo, "type" | "bands" | "bitsPerSample" | "transform" | "crs" | "noData"> {
  readonly width: number;
  readonly height: number;
  readonly interleave: "bil" | "bip" | "bsq";
  readonly littleEndian: boolean;
  readonly offset: number;
  readonly rowStep: number;
  readonly bandStep: number;
}

type Values = ReadonlyMap<string, string>;

const ENVI_TYPES: Readonly<Record<string, SampleType>> = {
  1: "uint8",
  2: "int16",
  3: "int32",
  4: "float32",
  5: "float64",
  12: "uint16",
  13: "uint32",
  14: "int64",
  15: "uint64",
};
/** EPSG's codes, by ENVI's name of a datum: its geographic system, and the one before its first northern UTM zone. */
const ENVI_DATUMS: Readonly<Record<string, readonly [number, number]>> = {
  "wgs-84": [4326, 32600],
  "wgs-72": [4322, 32200],
  "north america 1983": [4269, 26900],
  "north america 1927": [4267, 26700],
};

export function parseRawHeader(text: string, name: string): RawHeader {
  const lines = text.split("\n").map((line) => line.trim());
  return lines[0].toUpperCase().startsWith("ENVI") ? parseEnvi(lines) : parseEsri(lines, name);
}

function whole(values: Values, key: string, least: number, most: number, fallback?: number): number {
  const value = values.has(key) ? Number(values.get(key)) : fallback;
  if (value !== undefined && Number.isInteger(value) && value >= least && value <= most) return value;
  throw badFile(
    `${key} in its .hdr is ${values.has(key) ? quote(values.get(key)) : "missing"}; expected ${least} to ${most}`,
  );
}

export function stepsOf(
  layout: string,
  width: number,
  height: number,
  bands: number,
  bits: number,
): Pick<RawHeader, "interleave" | "rowStep" | "bandStep"> {
  const interleave = layout.toLowerCase();
  const bandRow = Math.ceil((width * bits) / 8);
  if (interleave === "bil") return { interleave, rowStep: bandRow * bands, bandStep: bandRow };
  if (interleave === "bsq") return { interleave, rowStep: bandRow, bandStep: bandRow * height };
  if (interleave === "bip") return { interleave, rowStep: Math.ceil((width * bands * bits) / 8), bandStep: 0 };
  throw unsupported(`the layout in its .hdr is ${quote(layout)}; expected BIL, BIP or BSQ`);
}

function parseEsri(lines: readonly string[], name: string): RawHeader {
  const values: Values = new Map(lines.map((line) => line.toLowerCase().split(/\s+/, 2) as [string, string]));
  const number = (key: string): number | undefined => parseNoData(values.get(key));
  const [width, height, bands] = [
    whole(values, "ncols", 1, 2 ** 24),
    whole(values, "nrows", 1, 2 ** 31),
    whole(values, "nbands", 1, 4096, 1),
  ];
  const isFloat = values.get("pixeltype")?.startsWith("f") || /\.flt$/i.test(name);
  const bits = whole(values, "nbits", 1, 64, isFloat ? 32 : 8);
  if (!(isFloat ? [32, 64] : [1, 2, 4, 8, 16, 32]).includes(bits))
    throw unsupported(`its samples of ${bits} bits are not supported`);
  const noData = number("nodata") ?? number("nodata_value");
  const isSigned = values.get("pixeltype")?.startsWith("s") ?? (bits > 8 && (noData ?? 0) < 0);
  const steps = stepsOf(values.get("layout") ?? /\.(bip|bsq)$/i.exec(name)?.[1] ?? "bil", width, height, bands, bits);
  const [across, down] = [number("xdim") ?? number("cellsize") ?? 1, number("ydim") ?? number("cellsize") ?? 1];
  const west = number("xllcorner") ?? (number("ulxmap") ?? number("xllcenter") ?? Number.NaN) - across / 2;
  const south = number("yllcorner") ?? (number("yllcenter") ?? Number.NaN) - down / 2;
  const north = values.has("ulymap") ? (number("ulymap") ?? Number.NaN) + down / 2 : south + height * down;
  const padded = (key: string, least: number): number => Math.max(least, whole(values, key, 0, 2 ** 40, 0));
  const bandStep =
    steps.interleave === "bil"
      ? padded("bandrowbytes", steps.bandStep)
      : steps.bandStep + whole(values, "bandgapbytes", 0, 2 ** 40, 0);
  return {
    width,
    height,
    bands,
    bandStep,
    interleave: steps.interleave,
    rowStep:
      steps.interleave === "bsq"
        ? steps.rowStep
        : padded("totalrowbytes", steps.interleave === "bil" ? bandStep * bands : steps.rowStep),
    type: `${isFloat ? "float" : isSigned ? "int" : "uint"}${Math.max(8, bits)}` as SampleType,
    bitsPerSample: bits,
    littleEndian: /^[il]/.test(values.get("byteorder") ?? "m"),
    offset: whole(values, "skipbytes", 0, 2 ** 50, 0),
    noData: noData === undefined ? undefined : [noData],
    transform: Number.isNaN(west + north) ? undefined : [west, across, 0, north, 0, -down],
  };
}

function parseEnvi(lines: readonly string[]): RawHeader {
  const values = new Map<string, string>();
  for (let i = 1; i < lines.length; i++) {
    const equals = lines[i].indexOf("=");
    if (equals < 0) continue;
    const key = lines[i].slice(0, equals).trim().toLowerCase();
    let value = lines[i].slice(equals + 1).trim();
    if (value.startsWith("{")) while (!lines[i].includes("}") && i + 1 < lines.length) value += lines[++i];
    values.set(key, value.replace(/^\{|\}$/g, ""));
  }
  const [width, height, bands] = [
    whole(values, "samples", 1, 2 ** 24),
    whole(values, "lines", 1, 2 ** 31),
    whole(values, "bands", 1, 4096, 1),
  ];
  if (values.get("file compression") === "1") throw unsupported("it is compressed ENVI, which is not supported");
  const type = ENVI_TYPES[whole(values, "data type", 1, 15, 1)];
  if (!type) throw unsupported(`its ENVI data type, ${values.get("data type")}, is not supported`);
  const bits = Number(/\d+/.exec(type));
  const noData = parseNoData(values.get("data ignore value"));
  const map = values
    .get("map info")
    ?.toLowerCase()
    .split(",")
    .map((word) => word.trim());
  return {
    width,
    height,
    bands,
    type,
    ...stepsOf(values.get("interleave") ?? "bsq", width, height, bands, bits),
    bitsPerSample: bits,
    littleEndian: values.get("byte order") !== "1",
    offset: whole(values, "header offset", 0, 2 ** 50, 0),
    noData: noData === undefined ? undefined : [noData],
    transform: map && enviTransform(map),
    crs: crsOfText(values.get("coordinate system string") ?? "") ?? (map && enviCrs(map)),
  };
}

function enviTransform(map: readonly string[]): Affine | undefined {
  const [column, row, x, y, across, down] = map.slice(1, 7).map(Number);
  const angle = (Number(map.find((word) => word.startsWith("rotation"))?.split("=")[1] ?? 0) * Math.PI) / 180;
  if (Number.isNaN(column + row + x + y + across + down + angle)) return undefined;
  const [west, north] = [x - (column - 1) * across, y + (row - 1) * down];
  // GDAL writes a south-up image as half a turn.
  if (Math.abs(angle) === Math.PI) return [west, across, 0, north, 0, down];
  return [
    west,
    Math.cos(angle) * across,
    Math.sin(angle) * across,
    north,
    Math.sin(angle) * down,
    -Math.cos(angle) * down,
  ];
}

function enviCrs(map: readonly string[]): string | undefined {
  const datum = map.find((word) => Object.hasOwn(ENVI_DATUMS, word));
  if (!datum || map.some((word) => /^units\s*=\s*(feet|km)/.test(word))) return undefined;
  const [geographic, zones] = ENVI_DATUMS[datum];
  if (map[0].startsWith("geographic")) return `EPSG:${geographic}`;
  return map[0] === "utm" ? `EPSG:${zones + Number(map[7]) + (map[8] === "south" ? 100 : 0)}` : undefined;
}
