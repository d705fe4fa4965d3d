import type { XmlElement } from "../base/xml-reader.js";
import { protectsNothing } from "./secrets.js";
import { isNamed, type ShapeReader } from "./shape-reader.js";

/**
 * Refuses a key that would protect nothing: a mere warning would leave the imagery public. Returns the element
 * without such keys, so that no later message quotes one.
 */
export function withoutMisplacedKeys(node: XmlElement, reader: ShapeReader, parent?: XmlElement): XmlElement {
  const isAccess = isNamed(node, "Access");
  const isMisplaced = isAccess
    ? !!node.text || !(parent && (isNamed(parent, "Catalog") || isNamed(parent, "Globals")))
    : isNamed(node, "Key") && !(parent && (isNamed(parent, "Access") || isNamed(parent, "Property")));
  if (!isMisplaced)
    return { ...node, children: node.children.map((child) => withoutMisplacedKeys(child, reader, node)) };
  reader.error(node.line, protectsNothing(node));
  return { ...node, text: "" };
}
