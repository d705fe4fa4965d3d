import { existsSync } from "node:fs";
import { quote } from "../base/errors.js";
import { isRemote } from "../base/urls.js";
import type { XmlElement } from "../base/xml-reader.js";
import type { CatalogSettings } from "./settings/tables.js";
import { isNamed, type ShapeReader } from "./shape-reader.js";

/** Values that are allowed, but most likely do not mean what their writer did. */
export function warnOfLikelyMistakes(parent: XmlElement, reader: ShapeReader): void {
  for (const node of parent.children) {
    const warn = (why: string): void => reader.warn(node.line, `${node.name} is ${quote(node.text)}, ${why}`);
    if (isNamed(node, "NoData") && /^[-+]?[\d.]+,\d+(e[-+]?\d+)?$/i.test(node.text))
      warn("which is a value for each of two bands; write one number with no comma");
    if (isNamed(node, "NoData") && /^-?[1-9]\d{0,2}\.\d{3}$/.test(node.text))
      warn(`which is a fraction; if you mean ${node.text.replace(".", "")}, write it with no dot`);
    if (
      (isNamed(node, "Include") || isNamed(node, "Exclude")) &&
      /[,;\s|]\*+[./\\]/.test(node.text.replace(/\{.*?\}/g, ""))
    )
      warn(`which is one pattern; give each its own ${node.name}`);
  }
}

export function warnOfOverruledBlack(catalog: CatalogSettings, node: XmlElement, reader: ShapeReader): void {
  if (catalog.useBlackNoData && catalog.noData?.some((value) => value !== 0))
    reader.warn(node.line, `UseBlackNoData has no effect in ${quote(catalog.name)}, because NoData overrules it`);
}

export function warnOfMissingPath({ name, path, stac }: CatalogSettings, node: XmlElement, reader: ShapeReader): void {
  if (isRemote(path) || existsSync(path)) return;
  const written = node.children.find((child) => isNamed(child, "Path"))?.text ?? "";
  reader.warn(
    node.line,
    `the ${stac ? "Stac href" : "Path"} of ${quote(name)} does not exist: ${path}${pathHint(written)}`,
  );
}

function pathHint(written: string): string {
  if (process.platform !== "win32" && /^"?([a-z]:[/\\]|\\\\)/i.test(written))
    return "; it names a Windows drive or share, so give the folder where that is mounted here";
  return written.includes("*") ? "; a pattern goes in Include" : "";
}
