/** Markup that is already safe. Plain strings are always escaped. */
export class Markup {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export type Content = Markup | string | number | undefined | false | readonly Content[];
export type Attributes = Readonly<Record<string, string | number | undefined>>;

/** An element; attributes that are undefined and content that is undefined or false are left out. */
export function tag(name: string, attributes: Attributes, ...content: Content[]): Markup {
  const pairs = Object.entries(attributes)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => ` ${key}="${escapeXml(String(value))}"`)
    .join("");
  const inner = render(content);
  return new Markup(inner ? `<${name}${pairs}>${inner}</${name}>` : `<${name}${pairs}/>`);
}

/** An element that is left out if it would be empty. */
export function optionalTag(name: string, content: Content): Markup | undefined {
  const inner = render(content);
  return inner ? tag(name, {}, new Markup(inner)) : undefined;
}

export function xmlDocument(root: Markup, prolog = ""): string {
  return `<?xml version="1.0" encoding="UTF-8"?>\n${prolog}${root.text}\n`;
}

/** Characters that XML forbids, even escaped, become U+FFFD. */
export function escapeXml(text: string): string {
  return text
    .replace(/[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, "\ufffd")
    .replace(/[&<>"']/g, (character) => ESCAPES[character]);
}

const ESCAPES: Readonly<Record<string, string>> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "'": "&#39;",
};

function render(content: Content): string {
  if (content === undefined || content === false) return "";
  if (content instanceof Markup) return content.text;
  return typeof content === "object" ? content.map(render).join("") : escapeXml(String(content));
}
