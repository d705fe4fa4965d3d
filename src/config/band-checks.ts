import { quote } from "../base/errors.js";
import type { XmlElement } from "../base/xml-reader.js";
import { mistakeIn } from "../stages/maths/expression.js";
import { parseExpression } from "../stages/maths/parse.js";
import type { CatalogSettings } from "./settings/tables.js";
import { isNamed, type ShapeReader } from "./shape-reader.js";

const MOST_BANDS = 64;
/** Files of colour have these with no Band. */
const COLOURS = ["red", "green", "blue"];

/** Refuses Band elements that do not fit together, and names that none of them gives. */
export function checkBands(catalog: CatalogSettings, node: XmlElement, reader: ShapeReader): void {
  const { bandRules: rules, stac, mask, styles } = catalog;
  if (rules.length === 0) return;
  const lineOf = (name: string, i = 0): number => node.children.filter((child) => isNamed(child, name))[i].line;
  const hasFiles = rules.some(({ file }) => file);
  for (const [i, { name, file, asset, index }] of rules.entries()) {
    const refuse = (problem: string): void => reader.error(lineOf("Band", i), `Band ${quote(name)}: ${problem}`);
    if (i === MOST_BANDS) refuse(`expected at most ${MOST_BANDS} bands`);
    if (name && rules.findIndex((other) => other.name === name) < i) refuse("expected each name once");
    if (stac ? file : asset)
      refuse(stac ? "with Stac, expected asset in place of file" : "asset needs Stac; expected file");
    else if (hasFiles && !file && !stac) refuse("it has no file; expected one, as the other bands have");
    else if (!stac && !file && !index) refuse("expected a file, or an index for a band inside each file");
  }

  const names = [...rules.map(({ name }) => name), ...(hasFiles || stac ? [] : COLOURS)];
  const isKnown = (name: string): boolean => names.includes(name) || /^b\d+$/.test(name);
  const unknown = (name: string): string => `no band is named ${quote(name)}; expected one of ${names.join(", ")}`;
  const check = (line: number, label: string, text: string | undefined): void => {
    const stranger = text && parseExpression(text).bands.find(({ name }) => !isKnown(name));
    if (stranger) reader.error(line, mistakeIn(label, text, stranger.at, unknown(stranger.name)).message);
  };
  if (mask) check(lineOf("Mask"), "Mask", mask);
  for (const [i, style] of styles.entries()) {
    check(lineOf("Style", i), "Style expression", style.expression);
    check(lineOf("Style", i), "Style mask", style.mask);
    for (const name of style.bands ?? [])
      if (typeof name === "string" && !isKnown(name)) reader.error(lineOf("Style", i), `Style bands: ${unknown(name)}`);
  }
}
