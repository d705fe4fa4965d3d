import { wholeDocument } from "../src/config/document-shape.js";
import { type Field, REQUIRED, type Shape } from "../src/config/fields.js";

const INTRODUCTION = `# Settings

Every element and attribute of the config file. [configuration.md](configuration.md) explains the file itself.
A name in angle brackets is a child element, and any other is an attribute.

<!-- Written by "npm run generate" from src/config/settings. -->
`;

const cell = (text: string): string =>
  text
    .replaceAll("|", "\\|")
    .replace(/<(?=\w)/g, "&lt;")
    .replaceAll("*", "\\*");

/** The reference page. A setting that several elements share is described under the first. */
export function settingsReference(): string {
  const titles = new Map<Shape, string>([[wholeDocument, "Skyquilt"]]);
  const homes = new Map<Field<unknown>, string>();
  const link = (title: string, text = title): string => `[${text}](#${title.toLowerCase().replaceAll(" ", "-")})`;
  const parts = [INTRODUCTION];
  for (const [shape, title] of titles) {
    const rows: string[] = [];
    const shared = new Map<string, string[]>();
    for (const field of Object.values(shape.fields)) {
      const name =
        field.place === "content"
          ? "its text"
          : field.place === "attribute"
            ? `\`${field.name}\``
            : `\`<${field.name}>\``;
      const home = homes.get(field);
      if (home) {
        shared.set(home, [...(shared.get(home) ?? []), name]);
        continue;
      }
      homes.set(field, title);
      if ("shape" in field && !titles.has(field.shape)) {
        titles.set(field.shape, [...titles.values()].includes(field.name) ? `${field.name} in ${title}` : field.name);
      }
      const value =
        "shape" in field
          ? link(titles.get(field.shape) as string, "see below")
          : field.whyIgnored
            ? ""
            : cell(field.type.expected);
      const repeats = field.place === "sections" || field.place === "elements" ? "; any number" : "";
      rows.push(
        `| ${name} | ${value}${repeats} | ${"fallback" in field ? fallbackOf(field.fallback) : ""} | ${cell(field.doc)} |`,
      );
    }
    parts.push(`## ${title}\n`);
    if (rows.length > 0) parts.push(`| Name | Value | Default | Meaning |\n|---|---|---|---|\n${rows.join("\n")}\n`);
    for (const [home, names] of shared) parts.push(`As in ${link(home)}: ${names.join(", ")}.\n`);
  }
  return parts.join("\n");
}

function fallbackOf(fallback: unknown): string {
  if (fallback === REQUIRED) return "required";
  return fallback === undefined || String(fallback) === "" ? "" : `\`${fallback}\``;
}
