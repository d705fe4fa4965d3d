import { badFile, hasCode } from "../../base/errors.js";
import { decodeText } from "../../base/text.js";
import { parseXml, type XmlElement, XmlError } from "../../base/xml-reader.js";
import { isNamed } from "../../config/shape-reader.js";
import { readBytes } from "../../io/byte-source.js";
import type { FileStore, StoredFile } from "../../io/file-store.js";
import type { Item } from "./item.js";

const LARGEST_SIDECAR = 2 ** 20;

export interface Property {
  readonly name: string;
  readonly value: string;
  readonly lang?: string;
}

export function propertiesFileOf({ assets: [{ sidecars }] }: Item): StoredFile | undefined {
  return sidecars.find(({ path }) => /\.props\.xml$/i.test(path));
}

/** From the item's `.props.xml`. One that cannot be read costs its properties, and not the listing. */
export async function readProperties(
  store: FileStore,
  item: Item,
  warn: (problem: string) => void,
): Promise<Property[]> {
  const sidecar = propertiesFileOf(item);
  if (!sidecar) return [];
  try {
    if (sidecar.size > LARGEST_SIDECAR) throw badFile(`it is larger than ${LARGEST_SIDECAR} bytes`);
    const source = await store.open(sidecar);
    const bytes = await readBytes(source, 0, sidecar.size).finally(() => source.close());
    return propertiesIn(parseXml(decodeText(bytes)));
  } catch (error) {
    if (!(error instanceof XmlError || hasCode(error, "io", "changed", "bad-file"))) throw error;
    warn(`${sidecar.path}${error instanceof XmlError ? `:${error.line}` : ""} cannot be read: ${error.message}`);
    return [];
  }
}

function propertiesIn(node: XmlElement): Property[] {
  if (!isNamed(node, "Property")) return node.children.flatMap(propertiesIn);
  const [name, value, lang] = ["name", "value", "lang"].map(
    (wanted) => node.attributes.find((attribute) => isNamed(attribute, wanted))?.value,
  );
  return name ? [{ name, value: value ?? (node.children.length > 0 ? node.markup : node.text), lang }] : [];
}

/** The last of that name: in the language asked for, or else in none, or else in any. */
export function propertyValue(properties: readonly Property[], name: string, lang?: string): string | undefined {
  const named = properties.filter((property) => isNamed(property, name));
  const inLanguage = (wanted: string | undefined): Property | undefined =>
    named.findLast((property) => property.lang?.toLowerCase() === wanted?.toLowerCase());
  return (inLanguage(lang) ?? inLanguage(undefined) ?? named.at(-1))?.value;
}
