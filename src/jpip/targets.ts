import { realpath, stat } from "node:fs/promises";
import type { IncomingHttpHeaders } from "node:http";
import { isAbsolute, relative, resolve, sep } from "node:path";
import { quote, SkyquiltError } from "../base/errors.js";
import { hashOf } from "../base/hash.js";
import { storeAt } from "../catalog/location.js";
import type { JpipSettings } from "../config/settings/jpip.js";
import type { CatalogSettings } from "../config/settings/tables.js";
import { versionOf } from "../io/file-source.js";
import { contains } from "../io/local-store.js";
import { mayRead } from "../render/access.js";
import type { Pipelines } from "../render/pipelines.js";
import type { Target } from "./planner/tasks.js";
import { Refusal } from "./refusal.js";

/** A target as a request names it, with all else that the request says of itself. */
export interface Asking {
  /** `CATALOG/ITEM` or an absolute path, decoded. */
  readonly name: string;
  readonly query: URLSearchParams;
  readonly headers: IncomingHttpHeaders;
}

type Found = Omit<Target, "tid">;

/** Rises whenever the same file would be cut into other bins. */
const BINNING_VERSION = 1;

/** Every request's target is looked up here, anew each time. On a channel, `asking` is what opened its session. */
export async function findTarget(asking: Asking, pipelines: Pipelines, settings: JpipSettings): Promise<Target> {
  const parts = asking.name.split(/[/\\]+/).filter((part) => part && part !== ".");
  const isSound = parts.length > 0 && !parts.includes("..") && !asking.name.includes("\0");
  const found = isSound && (inCatalog(asking, parts, pipelines) ?? (await byPath(asking, parts, pipelines, settings)));
  if (!found) {
    // This tells a catalog that lacks the item from one that could not read it.
    if (isSound && pipelines.has(parts[0])) pipelines.item(parts[0], parts.slice(1).join("/"));
    throw new SkyquiltError("not-found", `There is no target ${quote(asking.name)}; expected CATALOG/ITEM.`);
  }
  if (
    settings.restrict &&
    !(await liesWithin(settings.workingFolder ?? ".", storeAt(found.location).localPath(found.file)))
  )
    throw new SkyquiltError("forbidden", "The target lies outside the server's working folder.");
  const { catalog, file } = found;
  const identity = [BINNING_VERSION, settings.placeholderThreshold, catalog, file.path, file.version];
  return { ...found, tid: hashOf(identity.join("\0")) };
}

function isOpenTo({ query, headers }: Asking, catalog: CatalogSettings): boolean {
  return mayRead(catalog, { query, authorization: headers.authorization });
}

function keyNeeded(): Refusal {
  return new Refusal(
    401,
    "The target needs its key: as key=, a bearer token, or the password of Basic authentication.",
  );
}

function inCatalog(asking: Asking, [catalog, ...path]: readonly string[], pipelines: Pipelines): Found | undefined {
  const settings = pipelines.settings.catalogs.find(({ name }) => name === catalog);
  if (!settings) return undefined;
  if (!isOpenTo(asking, settings)) throw keyNeeded();
  const { items, snapshot } = pipelines.catalog(catalog);
  const item = items.find(path.join("/"));
  return item && { catalog, location: snapshot.location, file: item.file, isRestricted: !!settings.access };
}

async function byPath(
  asking: Asking,
  parts: readonly string[],
  pipelines: Pipelines,
  { catalogMode, workingFolder }: JpipSettings,
): Promise<Found | undefined> {
  if (catalogMode === "auto") return undefined;
  // On Windows, a URL has a slash before the drive.
  const written = asking.name.replace(/^\/(?=[a-z]:)/i, "");
  if (!isAbsolute(written)) return undefined;
  const path = resolve(written);
  const { catalogs } = pipelines.settings;
  const holders = catalogs.filter((candidate) => contains(candidate.path, path));
  for (const catalog of holders.filter((holder) => isOpenTo(asking, holder))) {
    const item = relative(catalog.path, path) || parts[parts.length - 1];
    const found = inCatalog(asking, [catalog.name, ...item.split(sep)], pipelines);
    if (found) return found;
  }
  if (holders.some((holder) => !isOpenTo(asking, holder))) throw keyNeeded();
  if (!workingFolder || !contains(workingFolder, path) || !(await liesWithin(workingFolder, path))) return undefined;
  // The working folder is no way round a key, through a link or to a file that the catalog leaves out.
  let isRestricted = false;
  for (const catalog of catalogs) {
    if (!catalog.access || !(await liesWithin(catalog.path, path))) continue;
    if (!isOpenTo(asking, catalog)) throw keyNeeded();
    isRestricted = true;
  }
  const stats = await stat(path).catch(() => undefined);
  if (!stats?.isFile()) return undefined;
  return {
    catalog: "",
    isRestricted,
    location: { path: workingFolder, isOneFile: false, followsLinks: false },
    file: {
      path: relative(workingFolder, path).replaceAll(sep, "/"),
      size: stats.size,
      modifiedMs: stats.mtimeMs,
      version: versionOf(stats),
    },
  };
}

/** With links resolved. */
async function liesWithin(folder: string, path: string | undefined): Promise<boolean> {
  try {
    return path !== undefined && contains(await realpath(folder), await realpath(path));
  } catch {
    return false;
  }
}
