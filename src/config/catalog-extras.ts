import { hasCode, quote } from "../base/errors.js";
import type { XmlElement } from "../base/xml-reader.js";
import { readCutline } from "./geojson.js";
import type { CatalogSettings } from "./settings/tables.js";
import { isNamed, type ShapeReader } from "./shape-reader.js";

/** Reads the `Clip` file with the settings, so that every thread draws the same version of it. */
export function withCutline(catalog: CatalogSettings, node: XmlElement, reader: ShapeReader): CatalogSettings {
  if (!catalog.clip) return catalog;
  try {
    return { ...catalog, cutline: readCutline(catalog.clip) };
  } catch (error) {
    if (!hasCode(error, "bad-file", "io")) throw error;
    const { line } = node.children.find((child) => isNamed(child, "Clip")) ?? node;
    reader.error(line, `Clip ${catalog.clip}: ${error.message}`);
    return catalog;
  }
}

export function checkStyleNames({ styles }: CatalogSettings, node: XmlElement, reader: ShapeReader): void {
  const nodes = node.children.filter((child) => isNamed(child, "Style"));
  for (const [i, { name }] of styles.entries()) {
    if (name && styles.findIndex((other) => other.name === name) < i)
      reader.error(nodes[i].line, `a second Style is named ${quote(name)}; expected each name once`);
  }
}
