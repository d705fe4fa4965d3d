import { quote } from "../base/errors.js";
import type { XmlElement } from "../base/xml-reader.js";
import { findCrsByCode } from "../geo/crs.js";
import { crsCode } from "./settings/reading.js";
import { isNamed, type ShapeReader } from "./shape-reader.js";

/** Capabilities describe each grid once, so one name cannot stand for two. */
export function checkTileGrids(catalogConfig: XmlElement, reader: ShapeReader, customCodes: readonly string[]): void {
  const definitions = new Map<string | undefined, string>();
  for (const node of catalogConfig.children.flatMap(({ children }) => children)) {
    if (!isNamed(node, "TileGrid")) continue;
    const [name, crs] = ["name", "crs"].map((wanted) => node.attributes.find((one) => isNamed(one, wanted))?.value);
    const code = crsCode.parse(crs ?? "", "");
    if (code && !customCodes.includes(code) && !findCrsByCode(code))
      reader.error(node.line, `TileGrid crs is ${quote(crs)}; expected a known code, or that of a CustomCrs`);
    const definition = node.attributes
      .map((one) => `${one.name.toLowerCase()}=${one.value}`)
      .sort()
      .join();
    if ((definitions.get(name) ?? definition) !== definition)
      reader.error(
        node.line,
        `a different TileGrid is named ${quote(name)} too; expected one definition for each name`,
      );
    definitions.set(name, definition);
  }
}
