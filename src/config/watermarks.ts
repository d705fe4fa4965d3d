import { existsSync } from "node:fs";
import { dirname } from "node:path";
import type { XmlElement } from "../base/xml-reader.js";
import { watermarkFile } from "./settings/publishing.js";
import { isNamed, type ShapeReader } from "./shape-reader.js";

/** Warns of each watermark whose file is missing. It may yet come, as a catalog's folder may. */
export function checkWatermarks(catalogConfig: XmlElement, reader: ShapeReader): void {
  for (const node of catalogConfig.children.flatMap(({ children }) => children)) {
    if (!isNamed(node, "Watermark")) continue;
    const written = node.attributes.find((attribute) => isNamed(attribute, "name"))?.value ?? node.text;
    const file = watermarkFile.parse(written, dirname(reader.file));
    if (file && !existsSync(file))
      reader.warn(node.line, `the Watermark does not exist, so pictures that need it are refused: ${file}`);
  }
}
