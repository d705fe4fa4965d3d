import { badFile, messageOf } from "../base/errors.js";
import { decodeText } from "../base/text.js";
import type { XmlElement } from "../base/xml-reader.js";
import { parseXml } from "../base/xml-reader.js";
import { readBytes } from "../io/byte-source.js";
import type { ImageFile } from "./reader.js";

export const LARGEST_SIDECAR = 2 ** 23;

/** The first sidecar with one of these endings, after the file's whole name or in place of its extension. */
export function findSidecar({ name, sidecars }: ImageFile, ...endings: string[]): string | undefined {
  const stems = [name, name.replace(/\.[^.]*$/, "")];
  for (const wanted of endings.flatMap((ending) => stems.map((stem) => `${stem}.${ending}`))) {
    const found = sidecars.includes(wanted)
      ? wanted
      : sidecars.find((other) => other.toLowerCase() === wanted.toLowerCase());
    if (found) return found;
  }
  return undefined;
}

export async function readSidecarText(file: ImageFile, name: string): Promise<string> {
  const source = await file.openSidecar(name);
  if (source.size > LARGEST_SIDECAR) throw badFile(`its sidecar ${name} is too large, at ${source.size} bytes`);
  return decodeText(await readBytes(source, 0, source.size));
}

/** Undefined if the file has no sidecar with one of these endings. */
export async function readSidecar<T>(
  file: ImageFile,
  parse: (text: string, name: string) => T,
  ...endings: string[]
): Promise<T | undefined> {
  const name = findSidecar(file, ...endings);
  return name === undefined ? undefined : parse(await readSidecarText(file, name), name);
}

/** The root of an `.aux.xml`, if it has one of these elements. Most hold only statistics, and need not be parsed. */
export function auxiliaryWith(elements: readonly string[], text: string, name: string): XmlElement | undefined {
  if (!new RegExp(`<(${elements.join("|")})\\b`).test(text)) return undefined;
  try {
    return parseXml(text);
  } catch (error) {
    throw badFile(`its sidecar ${name} cannot be read (${messageOf(error)})`, error);
  }
}

export function childrenNamed(parent: XmlElement, tag: string): XmlElement[] {
  return parent.children.filter((child) => child.name === tag);
}
