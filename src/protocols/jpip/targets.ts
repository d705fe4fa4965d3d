import { realpath, stat } from "node:fs/promises";
import type { IncomingHttpHeaders } from "node:http";
import { isAbsolute, relative, resolve, sep } from "node:path";
import { quote, SkyquiltError } from "../../base/errors.js";
import { hashOf } from "../../base/hash.js";
import { storeAt } from "../../catalog/index/location.js";
import type { ServerState } from "../../catalog/server-state.js";
import type { JpipSettings } from "../../config/settings/jpip.js";
import type { CatalogSettings } from "../../config/settings/tables.js";
import { versionOf } from "../../io/file-source.js";
import { contains } from "../../io/local-store.js";
import { mayRead } from "../../layers/access.js";
import { useKeys } from "../../layers/key-use.js";
import type { Target } from "./planner/tasks.js";
import { Refusal } from "./refusal.js";

/** A target as a request names it, with all else that the request says of itself. */
export interface TargetRequest {
  /** `CATALOG/ITEM` or an absolute path, decoded. */
  readonly name: string;
  readonly query: URLSearchParams;
  readonly headers: IncomingHttpHeaders;
}

type Found = Omit<Target, "tid">;

/** Rises whenever the same file would be cut into other bins. */
const BINNING_VERSION = 1;

/** Every request's target is looked up here, anew each time. On a channel, `asked` is what opened its session. */
export async function findTarget(asked: TargetRequest, state: ServerState, settings: JpipSettings): Promise<Target> {
  const parts = asked.name.split(/[/\\]+/).filter((part) => part && part !== ".");
  const isSound = parts.length > 0 && !parts.includes("..") && !asked.name.includes("\0");
  const found = isSound && (inCatalog(asked, parts, state) ?? (await byPath(asked, parts, state, settings)));
  if (!found) {
    // This tells a catalog that lacks the item from one that could not read it.
    if (isSound && state.has(parts[0])) state.catalog(parts[0]).files.item(parts.slice(1).join("/"));
    throw new SkyquiltError("not-found", `There is no target ${quote(asked.name)}; expected CATALOG/ITEM.`);
  }
  if (
    settings.restrict &&
    !(await liesWithin(settings.workingFolder ?? ".", storeAt(found.location).localPath(found.file)))
  )
    throw new SkyquiltError("forbidden", "The target lies outside the server's working folder.");
  const { catalog, file, locationStamp } = found;
  const identity = [BINNING_VERSION, settings.placeholderThreshold, catalog, file.path, file.version + locationStamp];
  return { ...found, tid: hashOf(identity.join("\0")) };
}

function isOpenTo({ query, headers }: TargetRequest, catalog: CatalogSettings): boolean {
  return mayRead(catalog, { query, authorization: headers.authorization });
}

function keyNeeded(): Refusal {
  return new Refusal(
    401,
    "The target needs its key: as key=, a bearer token, or the password of Basic authentication.",
  );
}

function inCatalog(asked: TargetRequest, [catalog, ...path]: readonly string[], state: ServerState): Found | undefined {
  const settings = state.settings.catalogs.find(({ name }) => name === catalog);
  if (!settings) return undefined;
  if (!isOpenTo(asked, settings)) throw keyNeeded();
  useKeys(asked, [settings], { query: asked.query, authorization: asked.headers.authorization });
  const { items, snapshot, stamps } = state.catalog(catalog).files;
  const item = items.find(path.join("/"));
  const file = item?.scene ? undefined : item?.assets[0].file;
  return (
    file && {
      catalog,
      location: snapshot.location,
      locationStamp: stamps.location,
      file,
      isRestricted: !!settings.access,
    }
  );
}

async function byPath(
  asked: TargetRequest,
  parts: readonly string[],
  state: ServerState,
  { catalogMode, workingFolder }: JpipSettings,
): Promise<Found | undefined> {
  if (catalogMode === "auto") return undefined;
  // On Windows, a URL has a slash before the drive.
  const written = asked.name.replace(/^\/(?=[a-z]:)/i, "");
  if (!isAbsolute(written)) return undefined;
  const path = resolve(written);
  const { catalogs } = state.settings;
  const holders = catalogs.filter((candidate) => contains(candidate.path, path));
  for (const catalog of holders.filter((holder) => isOpenTo(asked, holder))) {
    const item = relative(catalog.path, path) || parts[parts.length - 1];
    const found = inCatalog(asked, [catalog.name, ...item.split(sep)], state);
    if (found) return found;
  }
  if (holders.some((holder) => !isOpenTo(asked, holder))) throw keyNeeded();
  if (!workingFolder || !contains(workingFolder, path) || !(await liesWithin(workingFolder, path))) return undefined;
  // The working folder is no way round a key, through a link or to a file that the catalog leaves out.
  let isRestricted = false;
  for (const catalog of catalogs) {
    if (!catalog.access || !(await liesWithin(catalog.path, path))) continue;
    if (!isOpenTo(asked, catalog)) throw keyNeeded();
    isRestricted = true;
  }
  const stats = await stat(path).catch(() => undefined);
  if (!stats?.isFile()) return undefined;
  return {
    catalog: "",
    locationStamp: "",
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
