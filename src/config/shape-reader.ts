import { dirname } from "node:path";
import { quote } from "../base/errors.js";
import { distance } from "../base/spelling.js";
import { withoutSecrets } from "../base/urls.js";
import type { XmlAttribute, XmlElement } from "../base/xml-reader.js";
import { type Field, type FieldTable, REQUIRED, type Shape, type ValuesOf } from "./fields.js";
import { protectsNothing, secretIn } from "./secrets.js";
import { validParentsOf } from "./valid-parents.js";
import type { ValueType } from "./values.js";

/** Each line begins `file:line:`. */
export interface Findings {
  readonly errors: string[];
  readonly warnings: string[];
  /** Why something that looks like a catalog or a group is ignored, by its name. */
  readonly ignoredLayers: Map<string, string>;
}

export const isNamed = (thing: { name: string }, name: string): boolean =>
  thing.name.toLowerCase() === name.toLowerCase();

export function emptyElement(name: string, line: number): XmlElement {
  return { name, line, attributes: [], children: [], text: "", untrimmedText: "", markup: "" };
}

/** Reads one file's elements by their tables, and notes every mistake instead of stopping at the first. */
export class ShapeReader {
  readonly file: string;
  private readonly findings: Findings;

  constructor(file: string, findings: Findings) {
    this.file = file;
    this.findings = findings;
  }

  error(line: number, message: string): void {
    const finding = `${this.file}:${line}: ${message}`;
    if (!this.findings.errors.includes(finding)) this.findings.errors.push(finding);
  }

  warn(line: number, message: string): void {
    this.findings.warnings.push(`${this.file}:${line}: ${message}`);
  }

  /** A setting that is left out takes its value from `inherited`, or else its default. Lists add to what they inherit. */
  read<Fields extends FieldTable>(of: Shape<Fields>, node: XmlElement, inherited: object = {}): ValuesOf<Fields> {
    const errorsBefore = this.findings.errors.length;
    const values: Record<string, unknown> = {};
    for (const [key, field] of Object.entries(of.fields))
      values[key] = this.field(field, node, (inherited as typeof values)[key]);
    this.reportUnknown(Object.values(of.fields), node);
    const problem = this.findings.errors.length === errorsBefore && of.check?.(values as never);
    if (problem) this.error(node.line, `${node.name}: ${problem}`);
    return values as ValuesOf<Fields>;
  }

  /** The one child of that name. A second is a mistake, because either choice would be a guess. */
  only(found: readonly XmlElement[]): XmlElement | undefined {
    const [first, second] = found;
    if (second) this.error(second.line, `${second.name} appears twice (also on line ${first.line}); expected it once`);
    return first;
  }

  private field(field: Field<unknown>, node: XmlElement, inherited: unknown): unknown {
    const children = node.children.filter((child) => isNamed(child, field.name));
    if (field.whyIgnored) {
      for (const child of children) this.warn(child.line, `${field.name} has no effect: ${field.whyIgnored}`);
      return undefined;
    }
    const before = (inherited ?? []) as unknown[];
    switch (field.place) {
      case "sections":
        return [...before, ...children.map((child) => this.read(field.shape, child))];
      case "elements":
        return [...before, ...children.map((child) => this.value(field.type, child.name, child.text, child.line))];
      case "section":
      case "optional section": {
        const child = this.only(children);
        if (child) return this.read(field.shape, child, inherited as object | undefined);
        return (
          inherited ??
          (field.place === "section" ? this.read(field.shape, emptyElement(field.name, node.line)) : undefined)
        );
      }
      default: {
        const label = field.place === "element" ? field.name : `${node.name} ${field.name}`.trim();
        const written = this.written(field, node, children);
        if (written) return this.value(field.type, label, written.value, written.line);
        if (inherited !== undefined || field.fallback !== REQUIRED) return inherited ?? field.fallback;
        this.error(node.line, `${node.name} has no ${field.name || "value"}; expected ${field.type.expected}`);
        return undefined;
      }
    }
  }

  private written(
    field: Field<unknown>,
    node: XmlElement,
    children: XmlElement[],
  ): Omit<XmlAttribute, "name"> | undefined {
    if (field.place === "content") {
      const value = node.children.length > 0 ? node.markup : node.text;
      return value ? { value, line: node.line } : undefined;
    }
    if (field.place === "attribute") return node.attributes.find((attribute) => isNamed(attribute, field.name));
    const child = this.only(children);
    if (child) this.reportUnknown([], { ...child, text: "" });
    return child && { value: child.text, line: child.line };
  }

  private value(type: ValueType<unknown>, label: string, written: string, line: number): unknown {
    const value = type.parse(written, dirname(this.file));
    if (value === undefined)
      this.error(
        line,
        type.explain?.(written, label) ?? `${label} is ${quote(withoutSecrets(written))}; expected ${type.expected}`,
      );
    const doubt = value === undefined ? undefined : type.doubt?.(written);
    if (doubt) this.warn(line, `${label} is ${quote(written)}, ${doubt}`);
    return value;
  }

  private reportUnknown(fields: readonly Field<unknown>[], node: XmlElement): void {
    const holdsContent = fields.some(({ place }) => place === "content");
    const strangers = [
      ...node.attributes.filter(
        (found) => !fields.some((field) => field.place === "attribute" && isNamed(found, field.name)),
      ),
      ...node.children.filter(
        (found) => !holdsContent && !fields.some((field) => field.place !== "attribute" && isNamed(found, field.name)),
      ),
    ];
    for (const stranger of strangers) this.warnUnknown(stranger, node.name, fields);
    if (node.text && !holdsContent) this.warn(node.line, `the text ${quote(node.text)} in ${node.name} is ignored`);
  }

  /** A mere warning would leave the imagery public. Returns whether there was one. */
  refuseSecrets(strangers: readonly (XmlElement | XmlAttribute)[], parent: string): boolean {
    const secrets = strangers.flatMap((stranger) => secretIn(stranger, parent) ?? []);
    for (const secret of secrets) this.error(secret.line, protectsNothing(secret));
    return secrets.length > 0;
  }

  warnUnknown(stranger: XmlElement | XmlAttribute, parent: string, known: readonly KnownName[]): void {
    if (this.refuseSecrets([stranger], parent)) return;
    const kind = "value" in stranger ? "attribute" : "element";
    const hint = hintFor(stranger.name, kind === "element", known);
    const message = `unknown ${kind} ${stranger.name} in ${parent} is ignored${hint ? `; ${hint}` : ""}`;
    this.warn(stranger.line, message);
    for (const name of "children" in stranger ? layerNamesIn(stranger) : [])
      this.findings.ignoredLayers.set(name, `${this.file}:${stranger.line}: ${message}`);
  }
}

function layerNamesIn(node: XmlElement): string[] {
  const isLayer = node.children.some((child) => isNamed(child, "Path") || isNamed(child, "SubCatalog"));
  const name = isLayer && node.attributes.find((attribute) => isNamed(attribute, "name"))?.value;
  return name ? [name] : node.children.flatMap(layerNamesIn);
}

interface KnownName {
  readonly name: string;
  readonly place: string;
}

/** What the writer of a name that is unknown in its place most likely meant. */
function hintFor(name: string, isElement: boolean, known: readonly KnownName[]): string | undefined {
  const remoteness = (other: KnownName): number => distance(other.name.toLowerCase(), name.toLowerCase());
  const [nearest] = known.filter((other) => other.name).sort((a, b) => remoteness(a) - remoteness(b));
  if (!nearest || remoteness(nearest) > 1) {
    const parents = isElement ? validParentsOf(name) : [];
    if (parents.length > 0) return `it belongs in ${parents.join(" or ")}`;
    if (/^(port|host)$/i.test(name) && !known.some((other) => other.name === "address"))
      return `give it to serve, as --${name.toLowerCase()}`;
  }
  return (
    nearest &&
    `the nearest known name is the ${nearest.place === "attribute" ? "attribute" : "element"} ${nearest.name}`
  );
}
