import { parseDecimal } from "../../base/text.js";
import { attributeOf, parseXml, type XmlElement, XmlError } from "../../base/xml-reader.js";
import { childrenNamed } from "../sidecar-files.js";
import { classesOfTable } from "./class-tables.js";
import type { Declaration, DeclaredBand, DeclaredClass } from "./declaration.js";
import { parseNoData, parseNoDataValues } from "./no-data.js";

const ENTITIES: Readonly<Record<string, string>> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };
/** The columns of an attribute table that GDAL marks by their usage. */
const USAGES: Readonly<Record<string, string>> = { 2: "name", 5: "value", 6: "red", 7: "green", 8: "blue", 9: "alpha" };

/** GDAL escapes the values in a TIFF twice. */
export function itemText({ text }: XmlElement): string {
  return text.replace(/&(amp|lt|gt|quot|apos);/g, (_, entity) => ENTITIES[entity]);
}

/** A TIFF's GDAL_METADATA field. */
export function parseTiffMetadata(text: string, count: number): Declaration {
  const items = rootWith(/role=|NODATA_VALUES/, text)?.children ?? [];
  const byBand = new Map<number, Map<string | undefined, string>>();
  for (const item of items) {
    const band = Number(attributeOf(item, "sample"));
    byBand.set(band, (byBand.get(band) ?? new Map()).set(attributeOf(item, "role")?.toLowerCase(), itemText(item)));
  }
  const bands = Array.from({ length: count }, (_, band): DeclaredBand => {
    const roles = byBand.get(band);
    return {
      colour: roles?.get("colorinterp"),
      name: roles?.get("description"),
      scale: numberOf(roles?.get("scale")),
      offset: numberOf(roles?.get("offset")),
    };
  });
  return {
    bands,
    noData: parseNoDataValues(items.find((item) => attributeOf(item, "name") === "NODATA_VALUES")?.text, count),
  };
}

/** An `.aux.xml`. */
export function parseAuxiliary(text: string, count: number, hasPalette = false): Declaration {
  const root = rootWith(
    /<(NoDataValue|ColorInterp|Description|Scale|Offset|ColorTable|CategoryNames|GDALRasterAttributeTable)\b|NODATA_VALUES/,
    text,
  );
  if (!root) return {};
  const listed = new Map(
    childrenNamed(root, "PAMRasterBand").map((band) => [Number(attributeOf(band, "band") ?? 1), band]),
  );
  const elements = Array.from({ length: count }, (_, band) => listed.get(band + 1));
  const colour = within(root, "Metadata", "MDI").find((item) => attributeOf(item, "key") === "NODATA_VALUES");
  return {
    bands: elements.map((band) => band && bandOf(band)),
    classes: elements[0] && classesOf(elements[0], hasPalette),
    noData: parseNoDataValues(colour?.text, count),
    bandNoData: noDataOf(elements),
  };
}

function bandOf(band: XmlElement): DeclaredBand {
  const textOf = (name: string): string | undefined => within(band, name)[0]?.text || undefined;
  const colour = textOf("ColorInterp");
  return {
    // Here, unlike in a TIFF, GDAL takes `Undefined` for no opinion.
    colour: colour?.toLowerCase() === "undefined" ? undefined : colour,
    name: textOf("Description"),
    scale: numberOf(textOf("Scale")),
    offset: numberOf(textOf("Offset")),
  };
}

function noDataOf(bands: readonly (XmlElement | undefined)[]): number[] | undefined {
  const values = bands.map((band) => band && parseNoData(within(band, "NoDataValue")[0]?.text));
  const given = values.filter((value) => value !== undefined);
  if (given.length === 0) return undefined;
  return new Set(given).size === 1 ? [given[0]] : values.map((value) => value ?? given[0]);
}

function classesOf(band: XmlElement, hasPalette: boolean): DeclaredClass[] {
  const columns = within(band, "GDALRasterAttributeTable", "FieldDefn").map(
    (field) => USAGES[within(field, "Usage")[0]?.text] ?? within(field, "Name")[0]?.text ?? "",
  );
  const rows = within(band, "GDALRasterAttributeTable", "Row").map((row) => row.children.map(({ text }) => text));
  const [table] = within(band, "GDALRasterAttributeTable");
  // Rows that are bins of values, as in a histogram, are no classes.
  const isBinned =
    table && (Number(attributeOf(table, "Row0Min") ?? 0) !== 0 || Number(attributeOf(table, "BinSize") ?? 1) !== 1);
  const isRanges = within(band, "GDALRasterAttributeTable", "FieldDefn", "Usage").some(({ text }) => text === "3");
  const isMeasure = table && attributeOf(table, "tableType") === "athematic";
  const entries = within(band, "ColorTable", "Entry");
  return [
    ...(isBinned || isRanges || isMeasure ? [] : classesOfTable(columns, rows)).map((one) =>
      hasPalette || entries.length ? { ...one, colour: undefined } : one,
    ),
    ...within(band, "CategoryNames", "Category").map(({ text }, value) => ({ value, name: text })),
    ...entries.map((entry, value) => ({
      value,
      colour: ["c1", "c2", "c3", "c4"].map((name, i) => Number(attributeOf(entry, name) ?? (i < 3 ? 0 : 255))),
    })),
  ];
}

/** Most of these documents hold only statistics, and need not be parsed. GDAL passes over a broken one. */
function rootWith(sign: RegExp, text: string): XmlElement | undefined {
  try {
    return sign.test(text) ? parseXml(text) : undefined;
  } catch (error) {
    if (error instanceof XmlError) return undefined;
    throw error;
  }
}

function within(parent: XmlElement, ...path: string[]): XmlElement[] {
  return path.reduce((found, name) => found.flatMap((one) => childrenNamed(one, name)), [parent]);
}

export function numberOf(text: string | undefined): number | undefined {
  const value = parseDecimal(text?.trim().slice(0, 64) ?? "");
  return Number.isNaN(value) ? undefined : value;
}
