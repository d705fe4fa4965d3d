import { isRemote } from "../../base/urls.js";
import type { StacSettings } from "../../config/settings/stac.js";
import type { DocumentRequest } from "../../io/linked-store.js";
import { type Fields, fieldsOf, listOf, resolveHref, textOf } from "./json.js";

const DEEPEST = 16;
/** Some APIs refuse to send more at once. */
const PAGE = 100;

export interface Link extends DocumentRequest {
  /** How many catalogs lie above it. */
  readonly depth: number;
  /** The id of the nearest collection among those. */
  readonly collection?: string;
  /** Whether all of the catalog lies behind it, so that its loss is a failure and not a removal. */
  readonly isRoot?: boolean;
}

/** The documents to read after this one. `refuse` is told of links that cannot be followed. */
export function linksIn(
  document: Fields,
  from: Link,
  stac: StacSettings,
  refuse: (href: string, reason: string) => void,
): Link[] {
  if (document.type === "Feature") return [];
  const all = listOf(document.links).map(fieldsOf);
  const collection =
    (document.type === "Collection" || document.extent ? textOf(document.id) : undefined) ?? from.collection;
  const follow = (link: Fields, depth: number): Link[] => {
    const href = resolveHref(link.href, from.href);
    if (href && depth <= DEEPEST) return [{ href, depth, collection }];
    if (href) refuse(href, `it lies more than ${DEEPEST} catalogs deep`);
    else refuse(`${textOf(link.href)}`.slice(0, 200), "it is neither a URL nor a file that this catalog may name");
    return [];
  };
  const related = (...names: string[]): Fields[] => all.filter(({ rel }) => names.includes(rel as string));

  // Half of an API's pages would pass for the other items having been deleted.
  const nextPages = related("next").flatMap((link) =>
    follow(link, from.depth).map((next) => ({ ...next, body: bodyOf(link, from), isRoot: true })),
  );
  if (document.features)
    return document.type === "FeatureCollection" && listOf(document.features).length === 0 ? [] : nextPages;

  const isQuery = ({ type }: Fields): boolean => !/html/.test(`${type}`);
  const searches = document.type === "Collection" ? related("items") : from.depth === 0 ? related("search") : [];
  const search = searches.filter(isQuery).find((link) => !isPost(link)) ?? searches.find(isQuery);
  const isLeftOut = collection !== undefined && stac.collections?.includes(collection) === false;
  if (search && isRemote(from.href))
    return isLeftOut ? [] : follow(search, from.depth).map((link) => searchFor(link, search, document, stac));
  return [
    ...related(...(isLeftOut ? ["child"] : ["child", "item"])).flatMap((link) => follow(link, from.depth + 1)),
    ...nextPages,
  ];
}

const isPost = ({ method }: Fields): boolean => textOf(method)?.toUpperCase() === "POST";

function bodyOf(link: Fields, from: Link): string | undefined {
  if (!isPost(link)) return undefined;
  const before = from.body ? JSON.parse(from.body) : {};
  return JSON.stringify(link.merge === true || !link.body ? { ...before, ...fieldsOf(link.body) } : link.body);
}

/** The filters only save pages. Each item is judged again, since a server may pass over them. */
function searchFor(link: Link, written: Fields, landing: Fields, stac: StacSettings): Link {
  const { collections, bbox, datetime, maxCloudCover } = stac;
  const takesQuery = listOf(landing.conformsTo).some((one) => /item-search#query$/.test(`${one}`));
  const filters = {
    collections: written.rel === "search" ? collections : undefined,
    bbox,
    datetime: datetime && intervalOf(...datetime),
    query: takesQuery && maxCloudCover !== undefined ? { "eo:cloud_cover": { lte: maxCloudCover } } : undefined,
    limit: PAGE,
  };
  if (isPost(written)) return { ...link, isRoot: true, body: JSON.stringify(filters) };
  const url = new URL(link.href);
  for (const [name, value] of Object.entries(filters))
    if (value) url.searchParams.set(name, name === "query" ? JSON.stringify(value) : String(value));
  return { ...link, isRoot: true, href: url.href };
}

/** A period's month may end on a 31st that does not exist. */
function intervalOf(first: string, last: string): string | undefined {
  const [year, month, day] = last.split("-").map(Number);
  const end = new Date(Math.min(Date.UTC(year, month - 1, day), Date.UTC(year, month, 0))).toISOString().slice(0, 10);
  const ends = [first.startsWith("0000") ? ".." : `${first}T00:00:00Z`, year === 9999 ? ".." : `${end}T23:59:59Z`];
  return ends.every((one) => one === "..") ? undefined : ends.join("/");
}
