import { quote } from "../base/errors.js";
import type { XmlElement } from "../base/xml-reader.js";
import { findCrsByCode } from "../geo/crs.js";
import { crsCode } from "./settings/reading.js";
import { isNamed, type ShapeReader } from "./shape-reader.js";
import { CATALOG_CONFIG_NAMES } from "./valid-parents.js";
import { LIST_SEPARATOR } from "./values.js";

/** Whether a code is known can be told only once every `CustomCrs` has been read. */
export function checkCrsCodes(catalogConfig: XmlElement, reader: ShapeReader, customCodes: readonly string[]): void {
  const check = (label: string, written: string, line: number, level: "error" | "warn" = "error"): void => {
    const code = crsCode.parse(written, "");
    if (code && !customCodes.includes(code) && !findCrsByCode(code))
      reader[level](line, `${label} is ${quote(written)}; expected a known code, or that of a CustomCrs`);
  };
  // An unknown element is ignored with all that it holds.
  const read = catalogConfig.children.filter((child) => CATALOG_CONFIG_NAMES.some((name) => isNamed(child, name)));
  for (const node of read.flatMap(({ children }) => children)) {
    if (isNamed(node, "TileGrid"))
      check("TileGrid crs", node.attributes.find((one) => isNamed(one, "crs"))?.value ?? "", node.line);
    // The files that name a system of their own can be served all the same.
    if (isNamed(node, "DefaultCrs")) check("DefaultCrs", node.text, node.line, "warn");
    if (!isNamed(node, "Layer")) continue;
    for (const { text, line } of node.children.filter((child) => isNamed(child, "CRS")))
      for (const code of text.split(LIST_SEPARATOR)) check("CRS", code, line);
  }
}
