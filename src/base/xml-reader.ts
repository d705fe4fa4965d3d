import type * as FastXmlParser from "fast-xml-parser";
import { messageOf } from "./errors.js";
import { requireLibrary } from "./require-library.js";

const { XMLParser, XMLValidator }: typeof FastXmlParser = requireLibrary("fast-xml-parser");

/** Names have lost their namespace prefix. */
export interface XmlElement {
  readonly name: string;
  readonly line: number;
  readonly attributes: readonly XmlAttribute[];
  readonly children: readonly XmlElement[];
  /** Its own text, trimmed. */
  readonly text: string;
  readonly untrimmedText: string;
  /** Everything between its tags, as written. */
  readonly markup: string;
}

export interface XmlAttribute {
  readonly name: string;
  readonly value: string;
  readonly line: number;
}

export class XmlError extends Error {
  readonly line: number;

  constructor(message: string, line: number) {
    super(message);
    this.line = line;
  }
}

type Parsed = Record<string | symbol, unknown>;
type Span = { startIndex: number; endIndex?: number };

const SPAN = XMLParser.getMetaDataSymbol() as unknown as symbol;
const NAMED_CHARACTERS: Readonly<Record<string, string>> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

const parser = new XMLParser({
  preserveOrder: true,
  captureMetaData: true,
  ignoreAttributes: false,
  attributeNamePrefix: "",
  parseTagValue: false,
  trimValues: false,
  processEntities: false,
  ignorePiTags: true,
  cdataPropName: "#cdata",
});

/** Returns the root element. Entity declarations are refused, so that no document can expand or fetch anything. */
export function parseXml(source: string): XmlElement {
  const lineAt = lineFinder(source);
  const text = blankOutProlog(source);
  const entity = text.replace(/<!--[\s\S]*?-->/g, blank).indexOf("<!ENTITY");
  if (entity >= 0) throw new XmlError("entity declarations are not allowed; write the value out", lineAt(entity));
  const verdict = XMLValidator.validate(text);
  if (verdict !== true) throw new XmlError(`broken XML: ${verdict.err.msg}`, verdict.err.line);

  const toElements = (nodes: Parsed[]): XmlElement[] => nodes.filter((node) => !isText(node)).map(toElement);
  const toElement = (node: Parsed): XmlElement => {
    const tag = Object.keys(node).find((key) => key !== ":@") ?? "";
    const content = node[tag] as Parsed[];
    const { startIndex, endIndex } = node[SPAN] as Span;
    const opening = /^<(?:"[^"]*"|'[^']*'|[^>"'])*>/.exec(text.slice(startIndex))?.[0] ?? "";
    const attributes = Object.entries((node[":@"] ?? {}) as Record<string, string>)
      .filter(([name]) => !/^(xmlns|xsi:)/.test(name))
      .map(([name, value]) => ({
        name: localName(name),
        value: unescapeXml(value).trim(),
        line: lineAt(
          startIndex +
            Math.max(
              0,
              opening
                .replace(/\s/g, " ")
                .replace(/ +=/g, (gap) => `=${blank(gap.slice(1))}`)
                .indexOf(` ${name}=`) + 1,
            ),
        ),
      }));
    const inner = text.slice(startIndex + opening.length, endIndex ?? 0);
    const untrimmedText = content.filter(isText).map(textOf).join("");
    return {
      name: localName(tag),
      line: lineAt(startIndex),
      attributes,
      children: toElements(content),
      text: untrimmedText.trim(),
      untrimmedText,
      markup: inner.slice(0, Math.max(0, inner.lastIndexOf("</"))).trim(),
    };
  };

  let roots: XmlElement[];
  try {
    roots = toElements(parser.parse(text));
  } catch (error) {
    throw new XmlError(`broken XML: ${messageOf(error)}`, 1);
  }
  if (roots.length !== 1) throw new XmlError("broken XML: expected exactly one root element", roots[1]?.line ?? 1);
  return roots[0];
}

const blank = (text: string): string => text.replace(/[^\n]/g, " ");
const localName = (name: string): string => name.slice(name.indexOf(":") + 1);
const isText = (node: Parsed): boolean => "#text" in node || "#cdata" in node;

/** People put blank lines and comments above the declaration, which says nothing that decoding has not settled. */
function blankOutProlog(text: string): string {
  return text.replace(/<\?xml\s[^>]*\?>/i, blank);
}

function textOf(node: Parsed): string {
  const literal = node["#cdata"] as Parsed[] | undefined;
  return literal ? String(literal[0]?.["#text"] ?? "") : unescapeXml(String(node["#text"]));
}

function unescapeXml(text: string): string {
  return text.replace(/&(?:(amp|lt|gt|quot|apos)|#(x[\da-fA-F]{1,5}|\d{1,6}));/g, (_, name?: string, code?: string) =>
    name ? NAMED_CHARACTERS[name] : String.fromCodePoint(Number(`0${code}`)),
  );
}

function lineFinder(text: string): (offset: number) => number {
  const breaks = Array.from(text.matchAll(/\n/g), (match) => match.index);
  return (offset) => {
    let [low, high] = [0, breaks.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (breaks[middle] < offset) low = middle + 1;
      else high = middle;
    }
    return low + 1;
  };
}

/** By its exact name. */
export function attributeOf({ attributes }: XmlElement, wanted: string): string | undefined {
  return attributes.find(({ name }) => name === wanted)?.value;
}
