import { statSync } from "node:fs";
import { isRemote } from "../../base/urls.js";
import { STORE_FOLDER } from "../../cache/layout.js";
import { storeOfOneFile } from "../../formats/open.js";
import { storeOfOneUrl } from "../../formats/open-url.js";
import { isNamedLikeImage } from "../../formats/sidecars.js";
import type { FileStore } from "../../io/file-store.js";
import { LinkedStore } from "../../io/linked-store.js";
import { LocalStore } from "../../io/local-store.js";
import { S3Store } from "../../io/remote/s3-store.js";
import type { ImagerySettings } from "../imagery-settings.js";
import type { Location } from "./snapshot.js";

/** Hidden files are copies under way and other programs' notes. A cache root may lie among the imagery. */
const isListed = (name: string): boolean => !name.startsWith(".") && name !== STORE_FOLDER;

/** Undefined while there is nothing at the path. */
export function locate({ path, followLinks, s3, stac }: ImagerySettings): Location | undefined {
  if (stac) return { path, isOneFile: false, followsLinks: false, s3, stac };
  if (isRemote(path))
    return { path, isOneFile: !/^s3:/i.test(path) || isNamedLikeImage(path), followsLinks: false, s3 };
  try {
    return { path, isOneFile: !statSync(path).isDirectory(), followsLinks: followLinks };
  } catch {
    return undefined;
  }
}

export function storeAt({ path, isOneFile, followsLinks, s3, stac }: Location): FileStore {
  if (stac) return new LinkedStore(path, stac.hosts, s3);
  if (isRemote(path)) return isOneFile ? storeOfOneUrl(path, s3) : new S3Store(path, isListed, s3);
  return isOneFile ? storeOfOneFile(path) : new LocalStore(path, followsLinks, isListed);
}
