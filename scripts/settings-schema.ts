import { type Content, type Markup, tag, xmlDocument } from "../src/base/xml-writer.js";
import { catalogConfig, wholeDocument } from "../src/config/document-shape.js";
import { type Field, REQUIRED, type Shape } from "../src/config/fields.js";
import type { ValueType } from "../src/config/values.js";

const documented = (text: string): Markup => tag("xs:annotation", {}, tag("xs:documentation", {}, text));

/** Stricter than the parser, which also takes names and words in any letter case. */
function simpleType(type: ValueType<unknown>): Markup {
  const { base, choices, range } = type.schema;
  const words = base === "boolean" ? ["true", "false", ...(type.parse("", "") ? [""] : [])] : choices;
  const facets = [
    words?.map((value) => tag("xs:enumeration", { value })),
    range && [tag("xs:minInclusive", { value: range[0] }), tag("xs:maxInclusive", { value: range[1] })],
  ];
  return tag(
    "xs:simpleType",
    {},
    tag("xs:restriction", { base: words ? "xs:token" : base === "decimal" ? "xs:double" : `xs:${base}` }, facets),
  );
}

/** The XML Schema of the config file. */
export function settingsSchema(): string {
  const types = new Map<Shape, { name: string; markup?: Markup }>();
  const child = (field: Field<unknown>): Markup => {
    if ("shape" in field)
      return tag("xs:element", { name: field.name, type: typeOf(field.shape, field.name) }, documented(field.doc));
    return tag("xs:element", { name: field.name }, documented(field.doc), !field.whyIgnored && simpleType(field.type));
  };
  const typeOf = (shape: Shape, hint: string): string => {
    const known = types.get(shape);
    if (known) return known.name;
    const taken = [...types.values()].filter(({ name }) => name.replace(/\d+$/, "") === hint).length;
    const type: { name: string; markup?: Markup } = { name: hint + (taken || "") };
    types.set(shape, type);
    const fields = Object.values(shape.fields);
    const holdsContent = fields.some(({ place }) => place === "content");
    const attributes: Content = fields.map(
      (field) =>
        field.place === "attribute" &&
        tag(
          "xs:attribute",
          { name: field.name, use: field.fallback === REQUIRED ? "required" : undefined },
          documented(field.doc),
          simpleType(field.type),
        ),
    );
    const children = fields.filter(({ place }) => place !== "attribute" && place !== "content").map(child);
    // Express Server's files have the WMS elements in a namespace of their own.
    const others = tag("xs:any", {
      namespace: holdsContent && children.length === 0 ? "##any" : "##other",
      processContents: "skip",
    });
    const content = tag("xs:choice", { minOccurs: 0, maxOccurs: "unbounded" }, children, others);
    const foreign = tag("xs:anyAttribute", { namespace: "##other", processContents: "skip" });
    type.markup = tag(
      "xs:complexType",
      { name: type.name, mixed: holdsContent ? "true" : undefined },
      content,
      attributes,
      foreign,
    );
    return type.name;
  };
  const roots = [
    tag("xs:element", { name: "Skyquilt", type: typeOf(wholeDocument, "Skyquilt") }),
    tag("xs:element", { name: "CatalogConfig", type: typeOf(catalogConfig, "CatalogConfig") }),
  ];
  const schema = tag(
    "xs:schema",
    { "xmlns:xs": "http://www.w3.org/2001/XMLSchema" },
    roots,
    Array.from(types.values(), ({ markup }) => markup),
  );
  return xmlDocument(schema, '<!-- Written by "npm run generate" from src/config/settings. -->\n').replace(
    /<xs:(complexType|element|attribute) /g,
    "\n$&",
  );
}
