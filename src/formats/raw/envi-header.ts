import { isDeepStrictEqual } from "node:util";
import { unsupported } from "../../base/errors.js";
import type { Affine } from "../../geo/affine.js";
import { findCrsEntry, findPart, identify } from "../../geo/crs-table.js";
import { definitionText } from "../../geo/definition.js";
import type { SampleType } from "../../raster/sample-types.js";
import { parseNoData } from "../meaning/no-data.js";
import { crsOfText } from "../named-crs.js";
import { enviBands } from "./envi-bands.js";
import { integer, type RawHeader, stepsOf, type Values } from "./header.js";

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
/** EPSG's codes for each of ENVI's datums. `zones` is the one before its first northern UTM zone. */
const ENVI_DATUMS: Readonly<Record<string, Readonly<Record<"datum" | "geographic" | "zones", number>>>> = {
  "wgs-84": { datum: 6326, geographic: 4326, zones: 32600 },
  "wgs-72": { datum: 6322, geographic: 4322, zones: 32200 },
  "north america 1983": { datum: 6269, geographic: 4269, zones: 26900 },
  "north america 1927": { datum: 6267, geographic: 4267, zones: 26700 },
};
/** As `zones`, for the projections alone. */
const UTM_CONVERSIONS = 16000;

export function parseEnviHeader(lines: readonly string[]): RawHeader {
  const values = new Map<string, string>();
  for (let i = 1; i < lines.length; i++) {
    const equals = lines[i].indexOf("=");
    if (equals < 0) continue;
    const key = lines[i].slice(0, equals).trim().toLowerCase();
    let value = lines[i].slice(equals + 1).trim();
    if (value.startsWith("{")) while (!lines[i].includes("}") && i + 1 < lines.length) value += lines[++i];
    values.set(key, value.replace(/^\{|\}$/g, ""));
  }
  // To GDAL, an underscore in a key is a space. Earlier releases passed over such keys.
  const header = headerOf(new Map([...values].map(([key, value]) => [key.replaceAll("_", " "), value])));
  return isDeepStrictEqual(header, headerOf(values)) ? header : { ...header, correction: "envi-keys" };
}

function headerOf(values: Values): RawHeader {
  const [width, height, bands] = [
    integer(values, "samples", 1, 2 ** 24),
    integer(values, "lines", 1, 2 ** 31),
    integer(values, "bands", 1, 4096, 1),
  ];
  if (values.get("file compression") === "1") throw unsupported("it is compressed ENVI, which is not supported");
  const type = ENVI_TYPES[integer(values, "data type", 1, 15, 1)];
  if (!type) throw unsupported(`its ENVI data type, ${values.get("data type")}, is not supported`);
  const bits = Number(/\d+/.exec(type));
  const noData = parseNoData(values.get("data ignore value"));
  const map = values
    .get("map info")
    ?.toLowerCase()
    .split(",")
    .map((word) => word.trim());
  const inDegree = map ? unitsInDegree(map) : 1;
  return {
    width,
    height,
    bands,
    type,
    ...stepsOf(values.get("interleave") ?? "bsq", width, height, bands, bits),
    bitsPerSample: bits,
    littleEndian: values.get("byte order") !== "1",
    offset: integer(values, "header offset", 0, 2 ** 50, 0),
    noData: noData === undefined ? undefined : [noData],
    declaration: enviBands(values, bands),
    transform: map && enviTransform(map, inDegree),
    placeCorrection: inDegree === 1 ? undefined : "envi-units",
    crs: crsOfText(values.get("coordinate system string") ?? "") ?? (map && enviCrs(map)),
  };
}

/** 1 for a map that is not in minutes or seconds of arc. */
function unitsInDegree(map: readonly string[]): number {
  const units = map[0].startsWith("geographic") ? (map.find((word) => word.startsWith("units")) ?? "") : "";
  return units.endsWith("seconds") ? 3600 : units.endsWith("minutes") ? 60 : 1;
}

function enviTransform(map: readonly string[], inDegree: number): Affine | undefined {
  const [column, row, x, y, across, down] = map.slice(1, 7).map((word, i) => Number(word) / (i < 2 ? 1 : inDegree));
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
  const name = map.find((word) => Object.hasOwn(ENVI_DATUMS, word));
  if (!name || map.some((word) => /^units\s*=\s*(feet|km)/.test(word))) return undefined;
  const { datum, geographic, zones } = ENVI_DATUMS[name];
  if (map[0].startsWith("geographic")) return `EPSG:${geographic}`;
  const zone = Number(map[7]);
  if (map[0] !== "utm" || !(Number.isInteger(zone) && zone >= 1 && zone <= 60)) return undefined;
  const step = zone + (map[8] === "south" ? 100 : 0);
  const definition = definitionText(findPart("conversion", UTM_CONVERSIONS + step), findPart("datum", datum) as string);
  const code = `EPSG:${zones + step}`;
  // On the American datums, the count runs on into State Plane's codes.
  return findCrsEntry(code)?.definition === definition ? code : identify(definition);
}
