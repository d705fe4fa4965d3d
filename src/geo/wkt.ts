import { quote, unsupported } from "../base/errors.js";
import { findCrsEntry, findPart, identify, plainName } from "./crs-table.js";
import {
  definitionText,
  ellipsoidText,
  isLength,
  meridianText,
  type Parameters,
  parameterName,
  projectionText,
} from "./definition.js";
import { withSecondParallel } from "./restated.js";
import { rotatedPoleText } from "./rotated-pole.js";

interface Node {
  readonly keyword: string;
  readonly values: string[];
  readonly children: Node[];
}

const DEGREE = Math.PI / 180;
const LONGEST = 65536;
const DEEPEST = 16;
const PROJECTED = /^PROJ(CS|CRS|ECTEDCRS)$/;
const GEOGRAPHIC = /^(BASE)?GEO(GCS|[GD]CRS|GRAPHICCRS|DETICCRS)$/;

/**
 * The id, for `getCrs`, of a system as people and programs write it: WKT 1 in OGC's or Esri's dialect, WKT 2, a code or
 * a PROJ string. Throws `unsupported` with the cause.
 */
export function crsFromText(text: string): string {
  const trimmed = text.trim();
  if (trimmed.length > LONGEST) throw unsupported("the coordinate system's text is too long");
  if (/^[a-z]+:[\w:.]+$/i.test(trimmed)) return trimmed.toUpperCase();
  return trimmed.startsWith("+") ? withSecondParallel(trimmed.replace(/\s+/g, " ")) : crsFromWkt(trimmed, true);
}

/** With `asCode`, a system that the table has is named by its code. */
export function crsFromWkt(wkt: string, asCode: boolean): string {
  const top = parse(wkt);
  const root = search(search(top, /^SOURCECRS$/) ?? top, PROJECTED) ?? search(top, GEOGRAPHIC);
  if (!root) throw unsupported(`${quote(wkt.replace(/\s+/g, " "))} is not the WKT of a system on the Earth`);
  const code = codeOf(root);
  if (asCode && code && findCrsEntry(code)) return code;
  const definition = definitionOf(root, boundShift(top));
  return asCode ? identify(definition) : definition;
}

function definitionOf(root: Node, shift: number[] | undefined): string {
  const deriving = child(root, /^DERIVINGCONVERSION$/);
  const base = deriving ? child(root, GEOGRAPHIC) : search(root, GEOGRAPHIC);
  if (!base) throw unsupported("the WKT has no geographic system");
  const angle = (unitOf(base) ?? DEGREE) / DEGREE;
  const datum = datumOf(base, shift);
  if (deriving) return `${rotationOf(deriving)} ${datum}`;
  if (base === root) return definitionText(undefined, datum, angle);

  const extension = child(root, /^EXTENSION$/)?.values[1] ?? "";
  if (/\+proj=merc .*\+nadgrids=@null/.test(extension)) return findCrsEntry("EPSG:3857")?.definition as string;
  const metres = unitOf(root) ?? 1;
  const conversion = child(root, /^CONVERSION$/) ?? root;
  let method = child(conversion, /^(PROJECTION|METHOD)$/)?.values[0] ?? "";
  const parameters: Parameters = {};
  const others: Parameters = {};
  for (const node of conversion.children.filter(({ keyword }) => keyword === "PARAMETER")) {
    const name = parameterName(node.values[0] ?? "", method);
    const value = Number(node.values[1]);
    const unit = unitOf(node);
    if (!name) others[plainName(node.values[0] ?? "")] = value;
    else if (isLength(name)) parameters[name] = value * (unit ?? (name === "h" ? 1 : metres));
    else parameters[name] = name === "k_0" ? value : value * snapped(unit ? unit / DEGREE : angle);
  }
  if (method === "custom_proj4" && extension.startsWith("+")) return withSecondParallel(extension);
  // Esri's is always on a sphere.
  if (method === "Orthographic" && child(base, /^DATUM$/)?.values[0]?.startsWith("D_")) method += " spherical";
  if (/^goode.homolosine$/i.test(method) && others.option)
    method = `Interrupted ${method}${others.option === 2 ? " Ocean" : ""}`;
  const isGeostationary = /^geostationary.satellite$/i.test(method);
  if (isGeostationary && (extension.includes("+sweep=x") || others.option === 1)) method += " sweep x";
  let axes = root.children
    .filter(({ keyword }) => keyword === "AXIS")
    .slice(0, 2)
    .map(({ values }) => values[1]?.[0]?.toLowerCase())
    .join("");
  // Both axes of a polar system point north, or south.
  if (!/^([ew][ns]|[ns][ew])$/.test(axes)) axes = /south.orientated/i.test(method) ? "ws" : "en";
  if (others.xscale === 1 && /^krovak$/i.test(method)) axes = "sw";
  return definitionText(projectionText(method, parameters), datum, metres, axes);
}

function rotationOf(conversion: Node): string {
  return rotatedPoleText(child(conversion, /^METHOD$/)?.values[0] ?? "", (name) => {
    const found = conversion.children.find(
      ({ keyword, values }) => keyword === "PARAMETER" && plainName(values[0] ?? "").startsWith(name),
    );
    return found ? Number(found.values[1]) * snapped((unitOf(found) ?? DEGREE) / DEGREE) : 0;
  });
}

function datumOf(base: Node, bound: number[] | undefined): string {
  const datum = child(base, /^(DATUM|GEODETICDATUM|ENSEMBLE)$/);
  const shape = datum && child(datum, /^(SPHEROID|ELLIPSOID)$/);
  if (!shape) throw unsupported("the WKT has no ellipsoid");
  const a = Number(shape.values[1]) * (unitOf(shape) ?? 1);
  const meridian = child(base, /^PRIMEM(ERIDIAN)?$/);
  const degrees = meridian ? Number(meridian.values[1]) * snapped((unitOf(meridian) ?? DEGREE) / DEGREE) : 0;
  const own = ellipsoidText(a, Number(shape.values[2])) + meridianText(degrees);
  const shift = child(datum, /^TOWGS84$/)?.values.map(Number) ?? bound;
  if (shift?.some(Boolean)) return `${own} +towgs84=${shift}`;
  const known =
    findPart("datum", codeOf(datum)?.replace("EPSG:", "")) ?? findPart("datum", plainName(datum.values[0] ?? ""));
  if (!known || Math.abs(Number.parseFloat(known.slice(3)) - a) > 1) return own;
  // Esri gives a datum one name, whichever meridian it is used with.
  return degrees && !known.includes("+pm") ? known.replace(" +datum_id", `${meridianText(degrees)} +datum_id`) : known;
}

/** What WKT 2 has in place of `TOWGS84`, in the terms of that. */
function boundShift(top: Node): number[] | undefined {
  const [target, transformation] = [search(top, /^TARGETCRS$/), search(top, /^ABRIDGEDTRANSFORMATION$/)];
  if (!transformation || !/^WGS.?(19)?84/i.test(target?.children[0]?.values[0] ?? "")) return undefined;
  const method = child(transformation, /^METHOD$/)?.values[0] ?? "";
  if (!/^(geocentric translations|position vector|coordinate frame)/i.test(method)) return undefined;
  const term = (name: string): number | undefined => {
    const parameter = transformation.children.find(({ values }) => plainName(values[0] ?? "") === name);
    return parameter && Number(parameter.values[1]);
  };
  const sign = /^coordinate frame/i.test(method) ? -1 : 1;
  return [
    ...["x", "y", "z"].map((axis) => term(`${axis}axistranslation`) ?? 0),
    ...["x", "y", "z"].map((axis) => sign * (term(`${axis}axisrotation`) ?? 0)),
    // Here it is a factor, and not parts per million.
    Number((((term("scaledifference") ?? 1) - 1) * 1e6).toFixed(6)),
  ];
}

/** A degree is written with any number of digits. */
const snapped = (degrees: number): number => (Math.abs(degrees - 1) < 1e-7 ? 1 : degrees);

function codeOf(node: Node): string | undefined {
  const [authority, code] = child(node, /^(AUTHORITY|ID)$/)?.values ?? [];
  return /^\d+$/.test(code) && /^(EPSG|ESRI)$/i.test(authority) ? `${authority.toUpperCase()}:${code}` : undefined;
}

function unitOf(node: Node): number | undefined {
  const axis = child(node, /^AXIS$/);
  const unit = child(node, /^(LENGTH|ANGLE)?UNIT$/) ?? (axis && child(axis, /UNIT$/));
  return unit && Number(unit.values[1]);
}

function child(node: Node, keyword: RegExp): Node | undefined {
  return node.children.find((other) => keyword.test(other.keyword));
}

function search(node: Node, keyword: RegExp): Node | undefined {
  return keyword.test(node.keyword) ? node : node.children.map((other) => search(other, keyword)).find(Boolean);
}

function parse(wkt: string): Node {
  const open: Node[] = [{ keyword: "", values: [], children: [] }];
  for (const [token, quoted, word, bracket] of wkt.matchAll(/"((?:[^"]|"")*)"|([\w.+-]+)\s*([[(])?|[\])]/g)) {
    const parent = open[open.length - 1];
    if (bracket) {
      open.push({ keyword: word.toUpperCase(), values: [], children: [] });
      parent.children.push(open[open.length - 1]);
    } else if (token === "]" || token === ")") open.pop();
    else parent.values.push(quoted ?? word);
    if (open.length === 0 || open.length > DEEPEST) break;
  }
  if (open.length !== 1) throw unsupported("the brackets of the WKT do not match");
  return open[0];
}
