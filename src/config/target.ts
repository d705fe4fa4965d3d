import { closeSync, existsSync, openSync, readSync, statSync } from "node:fs";
import { basename, join, parse, resolve } from "node:path";
import { SkyquiltError, systemCode } from "../base/errors.js";
import { packageFile } from "../base/package-files.js";
import { decodeText } from "../base/text.js";
import { isRemote, withoutSecrets } from "../base/urls.js";
import { parseXml } from "../base/xml-reader.js";
import { tag } from "../base/xml-writer.js";
import { type LoadedConfig, loadConfig, settle } from "./load.js";
import { USUAL_FEATHER } from "./settings/seams.js";

const USUAL_CONFIGS = ["skyquilt.xml", "iserv-cfg.xml", "etc/iserv-cfg.xml"];

/** A config file, a folder of imagery, one image or a STAC document; with none, the bundled sample. */
export function loadTarget(target: string | undefined, cacheRoot?: string): LoadedConfig {
  const loaded =
    target === undefined ? quickConfig([packageFile("sample/earth"), packageFile("sample/night")]) : loadPath(target);
  if (cacheRoot === undefined) return loaded;
  return {
    ...loaded,
    settings: { ...loaded.settings, diskCache: { ...loaded.settings.diskCache, root: resolve(cacheRoot) } },
  };
}

/** With collars, colour balance and feathering on. A catalog keeps its own shade, reference and width. */
export function madeSeamless<Loaded extends LoadedConfig>(loaded: Loaded): Loaded {
  const catalogs = loaded.settings.catalogs.map((catalog) => ({
    ...catalog,
    collars: catalog.collars === "none" ? ("auto" as const) : catalog.collars,
    colorBalance: catalog.colorBalance ?? { isOn: true, reference: undefined },
    feather: catalog.feather ?? { pixels: USUAL_FEATHER },
  }));
  return { ...loaded, settings: { ...loaded.settings, catalogs } };
}

function loadPath(target: string): LoadedConfig {
  if (isRemote(target)) return quickConfig([target]);
  try {
    const stats = statSync(target);
    // Opening a pipe would wait for ever.
    if (!stats.isDirectory() && !stats.isFile())
      throw new SkyquiltError("bad-config", `${target}: it is neither a file nor a folder`);
    if (stats.isDirectory()) return loadFolder(target);
    return isXml(target) ? loadConfig(target) : quickConfig([resolve(target)]);
  } catch (error) {
    if (error instanceof SkyquiltError) throw error;
    const cause =
      systemCode(error) === "ENOENT" ? "there is no such file or folder" : `cannot read it (${systemCode(error)})`;
    throw new SkyquiltError("bad-config", `${target}: ${cause}`, { cause: error });
  }
}

function loadFolder(folder: string): LoadedConfig {
  const loaded = quickConfig([resolve(folder)]);
  const config = USUAL_CONFIGS.map((name) => join(folder, name)).find((file) => existsSync(file));
  if (!config) return loaded;
  const warning = `${folder} is taken as a folder of imagery; to use the config in it, name ${config} instead`;
  return { ...loaded, warnings: [...loaded.warnings, warning] };
}

/** Each path becomes a catalog named after it, with the Warp and Response caches on. */
function quickConfig(paths: readonly string[]): LoadedConfig {
  const on = { enabled: "true" };
  const catalogs = paths.map((path) =>
    tag("Catalog", { name: nameOf(path) }, isStac(path) ? tag("Stac", { href: path }) : tag("Path", {}, path)),
  );
  const root = tag(
    "Skyquilt",
    {},
    tag("DiskCache", { size: 2048 }, tag("WarpPixelCache", on), tag("ResponseCache", on)),
    tag("CatalogConfig", {}, catalogs),
  );
  return { ...settle(withoutSecrets(paths[0]), parseXml(root.text)), files: [] };
}

const isStac = (path: string): boolean =>
  /\.(geo)?json(\?|$)/i.test(path) && (isRemote(path) || statSync(path).isFile());

function nameOf(path: string): string {
  const name =
    !isRemote(path) && statSync(path).isDirectory()
      ? basename(path)
      : parse(withoutSecrets(path).replace(/\?\*{3}$/, "")).name;
  return name.replace(/[,\\\p{Cc}]/gu, "_").trim() || "imagery";
}

function isXml(path: string): boolean {
  if (/\.xml$/i.test(path)) return true;
  const head = Buffer.alloc(256);
  const descriptor = openSync(path, "r");
  try {
    return /^\s*</.test(decodeText(head.subarray(0, readSync(descriptor, head))));
  } finally {
    closeSync(descriptor);
  }
}
