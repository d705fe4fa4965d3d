import { posix } from "node:path";
import { badArgument, SkyquiltError } from "../base/errors.js";
import { isRemote, withoutSecrets } from "../base/urls.js";
import type { FileStore } from "../io/file-store.js";
import type { S3Settings } from "../io/remote/s3-bucket.js";
import { S3Store } from "../io/remote/s3-store.js";
import { UrlStore } from "../io/remote/url-store.js";
import { groupSidecars, type OpenedImage, openStored } from "./open.js";
import { imageOrSidecarOf } from "./sidecars.js";

/** A store that shows one remote image; in a bucket, with its sidecars. */
export function storeOfOneUrl(url: string, settings?: S3Settings): FileStore {
  if (!/^s3:/i.test(url)) return new UrlStore(url);
  const { dir, base, name: stem } = posix.parse(url);
  return new S3Store(`${dir}/`, imageOrSidecarOf(base), settings, { name: base, stem });
}

/** An `http(s)://` or `s3://` URL of one image. */
export async function openUrl(url: string): Promise<OpenedImage> {
  if (!isRemote(url) || !URL.canParse(url))
    throw badArgument("url", withoutSecrets(url), "an http://, https:// or s3:// URL");
  if (/^s3:\/\/[^/]*\/*$/i.test(url)) throw badArgument("url", withoutSecrets(url), "s3://BUCKET/KEY");
  const store = storeOfOneUrl(url);
  const [image] = groupSidecars((await store.list("")).files);
  if (!image) throw new SkyquiltError("not-found", "its server has no such file");
  return openStored(store, image, false);
}
