import { createHash } from "node:crypto";
import { type Content, Markup, tag } from "../../base/xml-writer.js";

const STYLE = `
:root { color-scheme: light dark; --line: light-dark(#d9dee5, #39414c); --dim: light-dark(#5b6675, #9aa6b5); --accent: light-dark(#1467c8, #6cb0ff); --warn: light-dark(#b4461a, #ffa270) }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 1040px; margin: 0 auto; padding: 16px }
body.bare { padding: 0; overflow: hidden; display: grid; grid-template-columns: 1fr 1fr; gap: 24px }
h1 { font-size: 22px } h2 { font-size: 17px; margin: 28px 0 8px } h3 { font-size: 15px; margin: 18px 0 0 }
a { color: var(--accent) } p { margin: 2px 0 6px; overflow-wrap: anywhere } .dim, th { color: var(--dim) }
table { border-collapse: collapse; width: 100% } th { font-weight: 500; text-align: left }
th, td { padding: 5px 14px 5px 0; border-bottom: 1px solid var(--line); vertical-align: top; overflow-wrap: anywhere; font-variant-numeric: tabular-nums }
iframe { border: 0; width: 100%; height: 210px } figure { margin: 0 } figcaption { height: 66px; overflow: hidden }
svg { width: 100%; height: 136px; border: solid var(--line); border-width: 1px 0 }
polyline { fill: none; stroke: currentColor; stroke-width: 1.5; vector-effect: non-scaling-stroke } .first { color: var(--accent) } .second { color: var(--warn) }
`;

/** The pages have no script. */
export const POLICY: string = `default-src 'none'; style-src 'sha256-${createHash("sha256").update(STYLE).digest("base64")}'; img-src data:; frame-src 'self'; frame-ancestors 'self'; base-uri 'none'`;

/** HTML has no self-closing form of an element that may have content. */
export function element(name: string, attributes: Parameters<typeof tag>[1], ...content: Content[]): Markup {
  return new Markup(tag(name, attributes, ...content).text.replace(/^(<[^<]*)\/>$/, `$1></${name}>`));
}

export function htmlPage(body: Markup, refreshSeconds?: number): string {
  const head = tag(
    "head",
    {},
    tag("meta", { name: "viewport", content: "width=device-width, initial-scale=1" }),
    refreshSeconds !== undefined && tag("meta", { "http-equiv": "refresh", content: refreshSeconds }),
    tag("title", {}, "Skyquilt status"),
    tag("link", { rel: "icon", href: "data:," }),
    tag("style", {}, new Markup(STYLE)),
  );
  return `<!doctype html>\n${tag("html", { lang: "en" }, head, body).text}\n`;
}

export function table(head: readonly string[], rows: readonly (readonly Content[])[]): Markup {
  const row = (name: string, cells: readonly Content[]): Markup =>
    tag(
      "tr",
      {},
      cells.map((cell) => element(name, {}, cell)),
    );
  return tag(
    "table",
    {},
    row("th", head),
    rows.map((cells) => row("td", cells)),
  );
}
