import { hasCode, quote } from "../base/errors.js";
import type { XmlElement } from "../base/xml-reader.js";
import { readCutline, readCutlines } from "./geojson.js";
import type { CatalogSettings } from "./settings/tables.js";
import { isNamed, type ShapeReader } from "./shape-reader.js";

/** Reads the `Clip` and `Cutlines` files with the settings, so that every thread draws the same version of them. */
export function withCutline(catalog: CatalogSettings, node: XmlElement, reader: ShapeReader): CatalogSettings {
  function read<Result>(name: string, file: string, parse: (file: string) => Result): Result | undefined {
    try {
      return parse(file);
    } catch (error) {
      if (!hasCode(error, "bad-file", "io")) throw error;
      const { line } = node.children.find((child) => isNamed(child, name)) ?? node;
      reader.error(line, `${name} ${file}: ${error.message}`);
      return undefined;
    }
  }
  const { clip, cutlinesFile } = catalog;
  return {
    ...catalog,
    ...(clip && { cutline: read("Clip", clip, readCutline) }),
    ...(cutlinesFile && { cutlines: read("Cutlines", cutlinesFile, readCutlines) }),
  };
}

export function checkStyleNames({ styles }: CatalogSettings, node: XmlElement, reader: ShapeReader): void {
  const nodes = node.children.filter((child) => isNamed(child, "Style"));
  for (const [i, { name }] of styles.entries()) {
    if (name && styles.findIndex((other) => other.name === name) < i)
      reader.error(nodes[i].line, `a second Style is named ${quote(name)}; expected each name once`);
  }
}
