import { quote } from "../base/errors.js";
import type { XmlElement } from "../base/xml-reader.js";
import { isNamed, type ShapeReader } from "./shape-reader.js";

/** Capabilities describe each grid once, so one name cannot stand for two. */
export function checkTileGrids(catalogConfig: XmlElement, reader: ShapeReader): void {
  const definitions = new Map<string | undefined, string>();
  for (const node of catalogConfig.children.flatMap(({ children }) => children)) {
    if (!isNamed(node, "TileGrid")) continue;
    const name = node.attributes.find((one) => isNamed(one, "name"))?.value;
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
