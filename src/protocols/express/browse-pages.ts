// What browse shows to a browser. Programs get XML.
import { posix } from "node:path";
import type { FastifyReply } from "fastify";
import { formatBytes } from "../../base/text.js";
import { type Content, type Markup, tag } from "../../base/xml-writer.js";
import { isScanned, type Layer } from "../../layers/layers.js";
import { element, type Page, sendPage } from "../shared/html-page.js";
import { mayDownload } from "../shared/send-file.js";
import { chosenProperties, georegion, propertiesOf, srsOf } from "./attributes.js";
import { API_PATH, type Call } from "./call.js";
import { listFolder } from "./folder.js";
import { findSubject, itemIn, MOSAIC_ITEM, mosaicSubject } from "./subject.js";

const PAGE = 60;
const MOSAIC = "Mosaic";

type Query = Readonly<Record<string, string | number | undefined>>;

export async function browsePage(call: Call): Promise<FastifyReply> {
  const { query, reply } = call;
  return sendPage(reply, await (itemIn(query) ? itemPage : query.text("cat") ? folderPage : catalogsPage)(call));
}

export function sendErrorPage(call: Call, message: string): FastifyReply {
  return sendPage(call.reply, {
    title: "Catalogs",
    body: [breadcrumbs(call), tag("p", { class: "warning" }, message)],
  });
}

/** It carries the request's keys. */
function linkTo({ context }: Call, command: string, query: Query = {}): string {
  const pairs = Object.entries(query).map(([name, value]) => !!value && `${name}=${encodeURIComponent(value)}`);
  return context.link(`${API_PATH.slice(1)}/${command}`, ...pairs);
}

function breadcrumbs(call: Call, layer?: Layer, folder = "", last?: string): Markup {
  const names = folder.split("/").filter(Boolean);
  const steps: [string, Query][] = [
    ["Catalogs", {}],
    ...(layer ? ["", ...names] : []).map((name, i): [string, Query] => [
      name || (layer as Layer).title,
      { cat: layer?.name, folder: names.slice(0, i).join("/") },
    ]),
  ];
  const links = steps.map(([text, query]) => tag("li", {}, tag("a", { href: linkTo(call, "browse", query) }, text)));
  return tag("nav", { "aria-label": "Breadcrumbs" }, tag("ol", {}, links, last && tag("li", {}, last)));
}

function card(call: Call, query: Query, title: string, note: string | undefined, hasPicture: boolean): Markup {
  const src = linkTo(call, "getthumb", { ...query, thumbspec: "large", oif: "png", transparent: "true" });
  return tag(
    "li",
    {},
    tag(
      "a",
      { href: linkTo(call, "browse", query) },
      hasPicture ? tag("img", { src, alt: "", loading: "lazy" }) : element("span", { class: "folder" }),
      tag("strong", {}, title),
      note && tag("small", {}, note),
    ),
  );
}

/** One page of a long list, and links to the others. */
async function paged(
  call: Call,
  query: Query,
  count: number,
  cardsAt: (first: number, end: number) => Content | Promise<Content>,
): Promise<Content> {
  const last = Math.max(1, Math.ceil(count / PAGE));
  const page = Math.min(last, call.query.integer("page", 1, 1e9) ?? 1);
  const to = (number: number, text: string): Content =>
    number !== page &&
    number >= 1 &&
    number <= last &&
    tag("a", { href: linkTo(call, "browse", { ...query, page: number }) }, text);
  return [
    count === 0
      ? tag("p", { class: "dim" }, "There is nothing here.")
      : tag("ul", { class: "cards" }, await cardsAt((page - 1) * PAGE, Math.min(count, page * PAGE))),
    last > 1 &&
      tag(
        "nav",
        { class: "pages", "aria-label": "Pages" },
        to(1, "First"),
        to(page - 1, "Previous"),
        tag("span", {}, `Page ${page} of ${last}`),
        to(page + 1, "Next"),
        to(last, "Last"),
      ),
  ];
}

async function catalogsPage(call: Call): Promise<Page> {
  const { state } = call.context;
  const layers = call.context.listedLayers();
  const hasFiles = (layer: Layer): boolean =>
    isScanned(layer, state) && layer.catalogs.some(({ name }) => state.catalog(name).files.items.length > 0);
  const cards = await paged(call, {}, layers.length, (first, end) =>
    layers
      .slice(first, end)
      .map((layer) => card(call, { cat: layer.name }, layer.title, layer.abstract, hasFiles(layer))),
  );
  return { title: "Catalogs", body: [breadcrumbs(call), cards] };
}

async function folderPage(call: Call): Promise<Page> {
  const { layer, folder, folders, count, filesAt } = await listFolder(call);
  const cat = layer.name;
  const mosaic = folder ? undefined : mosaicSubject(layer, call.context.state);
  const before = folders.length + Number(!!mosaic);
  const cards = await paged(call, { cat, folder }, before + count, (first, end) => [
    [...(mosaic ? [undefined] : []), ...folders]
      .slice(first, end)
      .map((name) =>
        name === undefined
          ? card(call, { cat, item: MOSAIC_ITEM }, MOSAIC, "All the files as one", true)
          : card(call, { cat, folder: posix.join(folder, name) }, name, "Folder", false),
      ),
    filesAt(Math.max(0, first - before), Math.max(0, end - before)).map(({ item: { path, header } }) =>
      card(call, { cat, item: path }, posix.basename(path), `${header.width} × ${header.height}`, true),
    ),
  ]);
  return {
    title: folder || layer.title,
    body: [breadcrumbs(call, layer, folder), !folder && layer.abstract && tag("p", {}, layer.abstract), cards],
  };
}

async function itemPage(call: Call): Promise<Page> {
  const subject = findSubject(call.query, call.context);
  const { layer, file, width, height } = subject;
  const path = file?.item.path ?? MOSAIC_ITEM;
  const { dir, base: title } = file ? posix.parse(path) : { dir: "", base: MOSAIC };
  const { header, assets } = file?.item ?? {};
  const facts = [
    ["Pixels", `${width} × ${height}`],
    ["Bands", header && `${header.bands} × ${header.type}`],
    ["File", header && assets && `${header.storage.format}, ${formatBytes(assets[0].file.size)}`],
    ["Date", file?.item.date],
    ["Coordinate system", srsOf(subject)],
    ["Left, top, right, bottom", subject.transform && georegion(subject).split(",").map(Number).join(", ")],
    ...chosenProperties(call, "item")(await propertiesOf(call, subject)),
  ].filter(([, value]) => value);
  const links = [
    subject.crs &&
      layer.choices.length > 0 &&
      tag(
        "a",
        { href: `${call.context.link("./")}#${new URLSearchParams({ layer: layer.name })}` },
        "Open the catalog's map",
      ),
    file &&
      mayDownload(layer, file.catalog) &&
      tag("a", { href: linkTo(call, "getitem", { cat: layer.name, item: path }) }, "Download the file"),
  ];
  const still = linkTo(call, "getimage", { cat: layer.name, item: path, method: "scale", wid: 800, hei: 600 });
  const picture = { "data-cat": layer.name, "data-path": path, "data-width": width, "data-height": height };
  const body = [
    breadcrumbs(call, layer, dir, title),
    tag(
      "div",
      {
        id: "item",
        tabindex: 0,
        role: "application",
        "aria-label": `${title}. Arrow keys move, and plus and minus zoom.`,
        ...picture,
      },
      tag("noscript", {}, tag("img", { src: still, alt: title })),
    ),
    element("p", { class: "pages" }, links),
    tag(
      "dl",
      {},
      facts.map(([name, value]) => [tag("dt", {}, name), tag("dd", {}, value)]),
    ),
  ];
  return { title, body, script: "item.js" };
}
