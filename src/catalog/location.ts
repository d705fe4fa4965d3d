import { statSync } from "node:fs";
import { STORE_FOLDER } from "../cache/layout.js";
import type { CatalogSettings } from "../config/settings/tables.js";
import { storeOfOneFile } from "../formats/open.js";
import type { FileStore } from "../io/file-store.js";
import { LocalStore } from "../io/local-store.js";
import type { Location } from "./snapshot.js";

/** Hidden files are copies under way and other programs' notes. A cache root may lie among the imagery. */
const isListed = (name: string): boolean => !name.startsWith(".") && name !== STORE_FOLDER;

/** Undefined while there is nothing at the path. */
export function locate({ path, followLinks }: CatalogSettings): Location | undefined {
  try {
    return { path, isOneFile: !statSync(path).isDirectory(), followsLinks: followLinks };
  } catch {
    return undefined;
  }
}

export function storeAt({ path, isOneFile, followsLinks }: Location): FileStore {
  return isOneFile ? storeOfOneFile(path) : new LocalStore(path, followsLinks, isListed);
}
