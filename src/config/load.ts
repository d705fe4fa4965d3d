import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { quote, systemCode } from "../base/errors.js";
import { hashOf } from "../base/hash.js";
import { decodeText } from "../base/text.js";
import { isRemote } from "../base/urls.js";
import { parseXml, type XmlElement, XmlError } from "../base/xml-reader.js";
import { contains } from "../io/local-store.js";
import { checkBands } from "./band-checks.js";
import { checkStyleNames, withCutline } from "./catalog-extras.js";
import { ConfigError } from "./config-error.js";
import { checkCrsCodes } from "./crs-codes.js";
import { readGroups } from "./groups.js";
import { withoutMisplacedKeys } from "./misplaced-keys.js";
import { base, type CatalogSettings, catalog, globals, type Settings } from "./settings/tables.js";
import { emptyElement, type Findings, isNamed, ShapeReader } from "./shape-reader.js";
import { withCheckedTerrains } from "./terrains.js";
import { checkTileGrids } from "./tile-grids.js";
import { CATALOG_CONFIG, CATALOG_CONFIG_NAMES } from "./valid-parents.js";
import { warnOfLikelyMistakes, warnOfMissingPath, warnOfOverruledBlack } from "./warnings.js";
import { checkWatermarks } from "./watermarks.js";

const TOP_NAMES = [...Object.values(base.fields).map(({ name }) => name), CATALOG_CONFIG];

export interface LoadedConfig {
  readonly settings: Settings;
  readonly warnings: readonly string[];
  readonly ignoredLayers: Findings["ignoredLayers"];
  /** The files that the settings came from, and the catalogs' paths that do not exist yet. */
  readonly files: readonly string[];
}

/** Throws a `ConfigError`. */
export function loadConfig(file: string): LoadedConfig {
  return settle(file, readRoot(file));
}

/** `file` is where the document is taken to lie. */
export function settle(file: string, root: XmlElement): LoadedConfig {
  const findings: Findings = { errors: [], warnings: [], ignoredLayers: new Map() };
  const reader = new ShapeReader(file, findings);
  const top = topElements(root, reader);
  for (const node of root.children) if (isNamed(node, "Access")) withoutMisplacedKeys(node, reader);
  const baseSettings = reader.read(base, {
    ...emptyElement(root.name, root.line),
    children: top.filter((node) => !isNamed(node, CATALOG_CONFIG)),
  });
  const cacheRoot = baseSettings.diskCache.root ?? defaultCacheRoot(resolve(file));

  const files = [file];
  let catalogReader = reader;
  let catalogConfig = reader.only(top.filter((node) => isNamed(node, CATALOG_CONFIG)));
  const beside = join(dirname(file), "catalogs.xml");
  if (!catalogConfig && existsSync(beside)) {
    files.push(beside);
    catalogReader = new ShapeReader(beside, findings);
    catalogConfig = topElements(readRoot(beside), catalogReader).find((node) => isNamed(node, CATALOG_CONFIG));
  }
  if (!catalogConfig)
    reader.error(root.line, "there is no CatalogConfig; expected one here, or in a catalogs.xml beside this file");
  catalogConfig = withoutMisplacedKeys(catalogConfig ?? emptyElement(CATALOG_CONFIG, 1), catalogReader);
  const catalogs = readCatalogs(catalogConfig, catalogReader, cacheRoot);
  checkTileGrids(catalogConfig, catalogReader);
  checkCrsCodes(
    catalogConfig,
    catalogReader,
    baseSettings.customCrs.map(({ code }) => code),
  );

  files.push(
    ...new Set(catalogs.catalogs.flatMap(({ clip, cutlinesFile }) => [clip ?? [], cutlinesFile ?? []].flat())),
  );
  if (findings.errors.length > 0) throw new ConfigError([...findings.errors, ...findings.warnings].join("\n"), files);
  files.push(...catalogs.catalogs.map(({ path }) => path).filter((path) => !isRemote(path) && !existsSync(path)));
  const http = withInstallationFiles(baseSettings.http, dirname(resolve(file)));
  const settings = { ...baseSettings, http, diskCache: { ...baseSettings.diskCache, root: cacheRoot }, ...catalogs };
  return { settings, warnings: findings.warnings, ignoredLayers: findings.ignoredLayers, files };
}

/** Express Server keeps its config in `etc`, and looks for these beside that. */
function withInstallationFiles(http: Settings["http"], folder: string): Settings["http"] {
  if (basename(folder).toLowerCase() !== "etc") return http;
  return {
    ...http,
    styles: http.styles ?? resolve(folder, "../docs/styles"),
    capabilities: http.capabilities ?? resolve(folder, "../var/wms.capabilities.xml"),
  };
}

function readRoot(file: string): XmlElement {
  let text = "";
  try {
    text = decodeText(readFileSync(file));
    return parseXml(text);
  } catch (error) {
    const message =
      error instanceof XmlError
        ? `${file}:${error.line}: ${error.message}${typingHint(text, error.line)}`
        : `${file}: cannot read the file (${systemCode(error)})`;
    throw new ConfigError(message, [file], error);
  }
}

function typingHint(text: string, lineNumber: number): string {
  if (!text.trim()) return " (the file is empty)";
  const line = text.split("\n")[lineNumber - 1] ?? "";
  if (/=\s*[“”„‘’]/.test(line)) return ' (the line has curly quotes; type straight ones, as in name="value")';
  return /&(?!#?\w+;)/.test(line) ? " (write & as &amp;)" : "";
}

/** Express Server's base file may have any root and any wrappers, so known elements are found at any depth. */
function topElements(node: XmlElement, reader: ShapeReader, parent?: XmlElement): XmlElement[] {
  const isTop = (candidate: XmlElement): boolean => TOP_NAMES.some((name) => isNamed(candidate, name));
  const holdsTop = (candidate: XmlElement): boolean => isTop(candidate) || candidate.children.some(holdsTop);
  if (isTop(node)) return [node];
  if (!parent) reader.refuseSecrets(node.attributes, node.name);
  if (!parent || holdsTop(node)) return node.children.flatMap((child) => topElements(child, reader, node));
  reader.warnUnknown(
    node,
    parent.name,
    TOP_NAMES.map((name) => ({ name, place: "section" })),
  );
  return [];
}

function readCatalogs(
  node: XmlElement,
  reader: ShapeReader,
  cacheRoot: string,
): Pick<Settings, "globals" | "catalogs" | "groups"> {
  const named = (name: string): XmlElement[] => node.children.filter((child) => isNamed(child, name));
  for (const child of node.children.filter((found) => !CATALOG_CONFIG_NAMES.some((name) => isNamed(found, name)))) {
    reader.warnUnknown(
      child,
      node.name,
      CATALOG_CONFIG_NAMES.map((name) => ({ name, place: "section" })),
    );
  }
  reader.refuseSecrets(node.attributes, node.name);
  const shared = reader.read(globals, reader.only(named("Globals")) ?? emptyElement("Globals", node.line));
  const catalogs: CatalogSettings[] = [];
  for (const element of named("Catalog")) {
    const settings = readCatalog(element, reader, shared);
    const { name, path, enabled } = settings;
    if (!enabled || !name || !path) continue;
    if (catalogs.some((other) => other.name === name))
      reader.error(element.line, `a second catalog is named ${quote(name)}; expected each name once`);
    warnOfMissingPath(settings, element, reader);
    warnOfOverruledBlack(settings, element, reader);
    if (contains(path, cacheRoot))
      reader.warn(
        element.line,
        `the DiskCache root lies inside the Path of ${quote(name)}; give it a folder of its own`,
      );
    checkStyleNames(settings, element, reader);
    checkBands(settings, element, reader);
    catalogs.push(withCutline(settings, element, reader));
  }
  for (const element of [...named("Globals"), ...named("Catalog")]) warnOfLikelyMistakes(element, reader);
  checkWatermarks(node, reader);
  return {
    globals: shared,
    catalogs: withCheckedTerrains(catalogs, node, reader),
    groups: readGroups(node, reader, shared, catalogs),
  };
}

function readCatalog(element: XmlElement, reader: ShapeReader, shared: Settings["globals"]): CatalogSettings {
  const [path, stac] = ["Path", "Stac"].map((name) => element.children.find((child) => isNamed(child, name)));
  if (path && stac) reader.error(stac.line, "a catalog has both Path and Stac; expected one of them");
  const settings = reader.read(catalog, element, stac ? { ...shared, path: "" } : shared);
  return settings.stac ? { ...settings, path: settings.stac.href } : settings;
}

/** A root of its own for each config file or folder, so that two servers do not evict each other's blocks. */
function defaultCacheRoot(target: string): string {
  return join(userCacheFolder(), "skyquilt", hashOf(target).slice(0, 12));
}

function userCacheFolder(): string {
  const { XDG_CACHE_HOME: chosen, LOCALAPPDATA: windows } = process.env;
  if (chosen && isAbsolute(chosen)) return chosen;
  if (process.platform === "win32") return windows ?? join(homedir(), "AppData", "Local");
  return process.platform === "darwin" ? join(homedir(), "Library", "Caches") : join(homedir(), ".cache");
}
