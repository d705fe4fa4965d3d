import { ioError } from "../../base/errors.js";
import { parseXml, type XmlElement } from "../../base/xml-reader.js";
import type { StoredFile } from "../file-store.js";
import { RefusalError, remoteVersion } from "./remote-object.js";
import { encode, type S3Bucket } from "./s3-bucket.js";

const LONGEST_PAGE = 16 * 2 ** 20;

/** The keys that begin with `prefix`. Unless the listing is flat, a folder stands for all in it, and ends with a slash. */
export async function listKeys(
  bucket: S3Bucket,
  prefix: string,
  isFlat: boolean,
  onKey: (key: string, facts: Omit<StoredFile, "path">) => void,
): Promise<void> {
  const query = `?list-type=2${isFlat ? "" : "&delimiter=%2F"}&prefix=${encode(prefix)}`;
  const tokens = new Set<string>();
  for (let token = ""; !tokens.has(token); ) {
    tokens.add(token);
    const page = await listPage(bucket, query + (token && `&continuation-token=${encode(token)}`));
    for (const entry of page.children) {
      if (entry.name !== "Contents" && entry.name !== "CommonPrefixes") continue;
      const size = Number(textOf(entry, "Size"));
      const modifiedMs = Date.parse(textOf(entry, "LastModified")) || 0;
      const key = childOf(entry, entry.name === "Contents" ? "Key" : "Prefix")?.untrimmedText ?? "";
      if (key.startsWith(prefix)) onKey(key, { size, modifiedMs, version: remoteVersion(size, textOf(entry, "ETag")) });
    }
    if (textOf(page, "IsTruncated") !== "true") return;
    token = textOf(page, "NextContinuationToken");
  }
  // Half a listing would pass for the other files having been deleted.
  throw ioError("list the bucket", "its server cuts the listing short, and gives no way to the rest");
}

async function listPage(bucket: S3Bucket, query: string): Promise<XmlElement> {
  const fetched = await bucket.get(query, { mostBytes: LONGEST_PAGE });
  if (fetched.status !== 200) throw new RefusalError(fetched);
  try {
    const page = parseXml(fetched.body.toString());
    if (page.name === "ListBucketResult") return page;
  } catch {
    // Reported below.
  }
  throw ioError("list the bucket", "its server's answer is not a listing");
}

function childOf(parent: XmlElement, name: string): XmlElement | undefined {
  return parent.children.find((child) => child.name === name);
}

function textOf(parent: XmlElement, name: string): string {
  return childOf(parent, name)?.text ?? "";
}
