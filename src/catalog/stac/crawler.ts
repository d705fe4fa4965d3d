import { badFile, hasCode, messageOf, SkyquiltError } from "../../base/errors.js";
import { inLanes } from "../../base/lanes.js";
import { decodeText } from "../../base/text.js";
import { withoutSecrets } from "../../base/urls.js";
import type { StacSettings } from "../../config/settings/stac.js";
import type { LinkedStore } from "../../io/linked-store.js";
import type { ImagerySettings } from "../imagery-settings.js";
import type { Skipped } from "../index/item.js";
import { pathFilter } from "../index/patterns.js";
import { unreadBy } from "../scan/unread.js";
import { declaredItem, pathOfItem } from "./declared-item.js";
import { type Fields, fieldsOf, listOf } from "./json.js";
import { type Link, linksIn } from "./links.js";

const MOST_ITEMS = 50_000;
const MOST_DOCUMENTS = 200_000;
const LARGEST_DOCUMENT = 2 ** 25;

/** What one document gave. */
interface Page {
  readonly version?: string;
  readonly links: readonly Link[];
  /** By path: each `DeclaredItem`, as JSON, which takes a fifth of the memory. */
  readonly items: readonly (readonly [path: string, declared: string])[];
  readonly problems: readonly Skipped[];
}

export interface Crawl {
  readonly items: ReadonlyMap<string, string>;
  readonly problems: readonly Skipped[];
  /** Whether no failure has hidden a part of the catalog, so that an item which was not found is gone. */
  readonly isWhole: boolean;
  readonly hasFailed: boolean;
  readonly documents: readonly string[];
}

/** Follows a static catalog's links, or an API's pages. A document that has not changed is not read again. */
export class Crawler {
  private readonly catalog: ImagerySettings;
  private readonly store: LinkedStore;
  private readonly isWanted: (path: string) => boolean;
  private pages: ReadonlyMap<string, Page> = new Map();

  constructor(catalog: ImagerySettings, store: LinkedStore) {
    this.catalog = catalog;
    this.store = store;
    this.isWanted = pathFilter(catalog);
  }

  /** `onStep` is told how many items have been found. It stops the crawl by returning false. */
  async crawl(onStep: (items: number) => boolean): Promise<Crawl> {
    const [pages, items, problems] = [new Map<string, Page>(), new Map<string, string>(), [] as Skipped[]];
    const root: Link = { href: this.catalog.path, depth: 0, isRoot: true };
    const seen = new Map([[keyOf(root), root.href]]);
    let [isWhole, hasFailed] = [true, false];
    for (let due = [root]; due.length > 0; ) {
      const found: (Page | undefined)[] = [];
      await inLanes(due.entries(), this.store.readsAtOnce, async ([i, link]) => {
        const known = this.pages.get(keyOf(link));
        try {
          if (onStep(items.size)) found[i] = await this.read(link, known);
          else isWhole = false;
        } catch (error) {
          if (!hasCode(error, "bad-file", "unsupported", "io", "overloaded", "not-found")) throw error;
          // Like a folder that cannot be listed, a document that fails keeps what it had.
          const isGone = error.code === "unsupported" || (error.code === "not-found" && !link.isRoot);
          found[i] = isGone ? undefined : known;
          const unread = found[i] || isGone ? undefined : link.isRoot ? (unreadBy(error) ?? "denied") : unreadBy(error);
          problems.push({ path: withoutSecrets(link.href), reason: error.message, unread });
          if (unread) isWhole = false;
          hasFailed ||= !!unreadBy(error);
        }
      });
      // In the catalog's order, so that a limit or a repeated id has the same outcome every time.
      const next = due.flatMap((link, i) => {
        const page = found[i];
        if (!page) return [];
        pages.set(keyOf(link), page);
        for (const problem of page.problems) problems.push(problem);
        for (const [path, declared] of page.items)
          if (!items.has(path) && items.size <= MOST_ITEMS) items.set(path, declared);
        return page.links.filter(
          (one) => !seen.has(keyOf(one)) && seen.size <= MOST_DOCUMENTS && seen.set(keyOf(one), one.href),
        );
      });
      due = items.size > MOST_ITEMS ? [] : next;
    }
    if (items.size > MOST_ITEMS || seen.size > MOST_DOCUMENTS) {
      const reason = `the rest is left out, since it has over ${MOST_ITEMS} items or ${MOST_DOCUMENTS} documents; narrow its filters`;
      problems.push({ path: withoutSecrets(root.href), reason });
    }
    this.pages = pages;
    return {
      items,
      isWhole,
      hasFailed,
      documents: [...seen.values()],
      problems: problems.sort((a, b) => (a.path < b.path ? -1 : 1)),
    };
  }

  private async read(link: Link, known: Page | undefined): Promise<Page> {
    const fetched = await this.store.fetchDocument(link, LARGEST_DOCUMENT, known?.version);
    if (!fetched) throw new SkyquiltError("not-found", "there is no such file");
    if (!fetched.bytes) return known as Page;
    const document = parsed(fetched.bytes);
    const features = document.type === "Feature" ? [document] : listOf(document.features).map(fieldsOf);
    const [items, problems]: [[string, string][], Skipped[]] = [[], []];
    for (const feature of features) {
      const path = pathOfItem(feature, link.collection) || withoutSecrets(link.href);
      try {
        const from = { document: fetched.href, collection: link.collection };
        const declared = this.isWanted(path) && declaredItem(feature, from, this.catalog, this.store);
        if (declared) items.push([path, JSON.stringify(declared)]);
      } catch (error) {
        if (!hasCode(error, "bad-file", "unsupported")) throw error;
        problems.push({ path, reason: error.message, isImage: true });
      }
    }
    const refuse = (href: string, reason: string): void => void problems.push({ path: withoutSecrets(href), reason });
    const links = linksIn(document, { ...link, href: fetched.href }, this.catalog.stac as StacSettings, refuse);
    return { version: fetched.version, links, items, problems };
  }
}

const keyOf = ({ href, body = "" }: Link): string => `${href} ${body}`;

function parsed(bytes: Buffer): Fields {
  let document: Fields;
  try {
    document = fieldsOf(JSON.parse(decodeText(bytes)));
  } catch (error) {
    // The parser's message quotes the text, which may be any file's.
    throw badFile(`it is not JSON${/ at position \d+/.exec(messageOf(error))?.[0] ?? ""}`, error);
  }
  if (!document.links && !document.assets && !document.features)
    throw badFile("it is not a STAC catalog, collection or item");
  return document;
}
