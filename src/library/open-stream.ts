import { appendFile, mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ioError } from "../base/errors.js";
import { isKnownToGdal } from "../formats/gdal/gdal-reader.js";
import { type OpenedImage, openReader } from "../formats/open.js";
import { type ByteSource, readUpTo } from "../io/byte-source.js";
import { streamSource } from "../io/streams/by-position.js";
import { FileStream } from "../io/streams/file-stream.js";
import type { Stream } from "../io/streams/stream.js";
import { metadataOf } from "./metadata.js";
import type { Image } from "./types.js";

const NAME = "image";
const COPY_BYTES = 2 ** 22;

type Release = () => Promise<void> | void;

export function openStream(
  stream: Stream,
  sidecars: Readonly<Record<string, Stream>> = {},
): Promise<OpenedImage & Pick<Image, "metadata">> {
  return holding(async (held) => {
    const open = async (one: Stream): Promise<ByteSource> => {
      const source = await streamSource(one);
      held.push(source.close);
      return source;
    };
    const source = await open(stream);
    const needsFile = isKnownToGdal(await readUpTo(source, 0, 16), NAME);
    const reader = await openReader({
      name: NAME,
      source,
      sidecars: Object.keys(sidecars).map((ending) => `${NAME}.${ending}`),
      openSidecar: (name) => open(sidecars[name.slice(NAME.length + 1)]),
      localPath: stream instanceof FileStream ? stream.path : needsFile ? await copyToDisk(source, held) : undefined,
    });
    return { reader, metadata: await metadataOf(source) };
  });
}

/** What `open` adds to `held` is released with its result, or at once if it fails. */
export async function holding<T>(open: (held: Release[]) => Promise<T>): Promise<T & Pick<OpenedImage, "close">> {
  const held: Release[] = [];
  const close = async (): Promise<void> => void (await Promise.all(held.map((release) => release())));
  try {
    return { ...(await open(held)), close };
  } catch (error) {
    await close().catch(() => {});
    throw error;
  }
}

/** GDAL runs in another process, and opens files by name. */
async function copyToDisk(source: ByteSource, held: Release[]): Promise<string> {
  const fail = (error: unknown): never => {
    throw ioError("copy the stream to a temporary file for GDAL", error);
  };
  const folder = await mkdtemp(join(tmpdir(), "skyquilt-")).catch(fail);
  // On Windows, GDAL may still hold the file.
  held.push(() => rm(folder, { recursive: true, force: true }).catch(() => {}));
  const path = join(folder, NAME);
  for (let at = 0; at < source.size; at += COPY_BYTES)
    await appendFile(path, await readUpTo(source, at, COPY_BYTES)).catch(fail);
  return path;
}
