import { basename, dirname, posix } from "node:path";
import { allOf } from "../base/disposables.js";
import { badFile, hasCode, messageOf, SkyquiltError, systemCode } from "../base/errors.js";
import { type ByteSource, type HeaderBytes, readUpTo } from "../io/byte-source.js";
import type { FileStore, StoredFile } from "../io/file-store.js";
import { LocalStore } from "../io/local-store.js";
import { gdalFormat, isKnownToGdal } from "./gdal/gdal-reader.js";
import { jpeg2000 } from "./jpeg2000/format.js";
import { LayeredReader } from "./layered-reader.js";
import { declared } from "./meaning/declaration.js";
import { withOpaque } from "./meaning/opaque.js";
import { nitf } from "./nitf/format.js";
import { jpeg } from "./plain/jpeg.js";
import { png } from "./plain/png.js";
import { checkPlace } from "./plausible-place.js";
import { raw } from "./raw/raw-reader.js";
import { type Format, type ImageFile, type Reader, UnknownFormatError } from "./reader.js";
import { bandsBySidecars } from "./sidecar-bands.js";
import { findSidecar } from "./sidecar-files.js";
import { placeBySidecars } from "./sidecar-place.js";
import { imageOrSidecarOf, isSidecar, ownerNames, ownerOf } from "./sidecars.js";
import { openTiff, tiff } from "./tiff/tiff-reader.js";

/** Raw samples can start as a JPEG does, so a `.hdr` is looked for first. */
const FORMATS: readonly Format[] = [tiff, jpeg2000, nitf, png, raw, jpeg];

export { UnknownFormatError };

/** An image and its sidecars, as a listing shows them. */
export interface ImageFiles {
  readonly file: StoredFile;
  readonly sidecars: readonly StoredFile[];
}

export interface OpenedImage {
  readonly reader: Reader;
  /** For a remote file. With it, the next opening takes one round trip. */
  readonly headerBytes?: HeaderBytes;
  /** For a remote file, as `FileStore.reading`. */
  readonly reading?: (signal: AbortSignal | undefined) => Disposable;
  close(): Promise<void>;
}

/** Chooses the reader by the file's content, never by its name. */
export async function openReader(file: ImageFile): Promise<Reader> {
  if (file.source.size === 0) throw badFile("it is empty");
  const head = await readUpTo(file.source, 0, 1024);
  const format = FORMATS.find((candidate) => candidate.recognises(head, file)) ?? gdalFormat(head);
  if (!format.recognises(head, file)) throw new UnknownFormatError();
  try {
    const reader = await (format === raw && isKnownToGdal(head, file.name) && !/\.b(il|ip|sq)$/i.test(file.name)
      ? gdalFormat(head)
      : format
    ).open(file);
    await describe(reader, file);
    const described = file.sidecars.length ? await withLayers(reader, file) : reader;
    Object.assign(described, { info: await withOpaque(described) });
    checkPlace(described);
    return described;
  } catch (error) {
    // A parser that runs off the end of a buffer has met a damaged header.
    throw error instanceof RangeError ? badFile(`its header is damaged (${messageOf(error)})`, error) : error;
  }
}

/** Nothing has seen the reader yet, so its info is replaced, and it keeps its class. */
async function describe(reader: Reader, file: ImageFile): Promise<void> {
  const { info: own, declaration, storage, levels } = reader;
  const hasSidecars = file.sidecars.length > 0;
  const place = hasSidecars ? await placeBySidecars(file, own, storage.format) : {};
  const beside = hasSidecars ? await bandsBySidecars(file, reader) : [];
  // Earlier releases honoured a band's no-data in a sidecar too, so that alone is no correction.
  const noData = beside.findLast((one) => one.bandNoData)?.bandNoData ?? own.noData;
  const info = declared({ ...own, ...place, noData }, declaration ? [declaration, ...beside] : beside);
  // The index of a palette means nothing once a wavelet has averaged it.
  const isAveraged = info.palette && storage.format.includes("JPEG 2000");
  Object.assign(reader, { info, levels: isAveraged ? levels.slice(0, 1) : levels });
}

async function withLayers(reader: Reader, file: ImageFile): Promise<Reader> {
  const open = async (ending: string, noData?: readonly number[]): Promise<Reader[]> => {
    const name = findSidecar(file, ending);
    if (!name) return [];
    return [
      await openTiff(await file.openSidecar(name), noData).catch((error) => {
        throw hasCode(error, "bad-file", "unsupported")
          ? badFile(`its sidecar ${name} cannot be read: ${error.message}`, error)
          : error;
      }),
    ];
  };
  // Missing overviews only cost time, but a missing mask would show what it hides.
  const orNone = (error: unknown): Reader[] => {
    if (hasCode(error, "bad-file") || error instanceof RangeError) return [];
    throw error;
  };
  const [overviews] = await open("ovr", reader.info.noData).catch(orNone);
  const masks = [...(await open("msk")), ...(await open("msk.ovr").catch(orNone))];
  return overviews || masks.length ? new LayeredReader(reader, overviews, masks) : reader;
}

export async function openStored(
  store: FileStore,
  { file, sidecars }: ImageFiles,
  joinsImages = true,
  [head, tail]: HeaderBytes = [1, 0],
): Promise<OpenedImage> {
  const sources: ByteSource[] = [];
  const prefetched = new Map<StoredFile, ByteSource>();
  const open = async (stored: StoredFile): Promise<ByteSource> => {
    const source = prefetched.get(stored) ?? (await store.open(stored));
    sources.push(source);
    return source;
  };
  const close = async (): Promise<void> => {
    for (const source of sources) await source.close();
  };
  const names = sidecars.map(({ path }) => posix.basename(path));
  try {
    const source = await open(file);
    const held = [source.prefetch?.(0, head), source.prefetch?.(Math.max(0, source.size - tail), tail)];
    using _held = allOf(held);
    for (const sidecar of source.prefetch ? sidecars : []) {
      prefetched.set(sidecar, await open(sidecar));
      held.push(prefetched.get(sidecar)?.prefetch?.(0, 1));
    }
    const reader = await openReader({
      name: posix.basename(file.path),
      source,
      sidecars: names,
      openSidecar: (name) => open(sidecars[names.indexOf(name)]),
      joinsImages,
      localPath: store.localPath(file),
    });
    const reading: OpenedImage["reading"] =
      store.reading && ((signal) => readingAll(store, [file, ...sidecars], signal));
    return { reader, close, reading, headerBytes: source.headerBytes?.() };
  } catch (error) {
    await close();
    throw error;
  }
}

export function readingAll(
  store: FileStore,
  files: readonly StoredFile[],
  signal: AbortSignal | undefined,
): Disposable {
  return allOf(files.map((file) => store.reading?.(file, signal)));
}

/** Pairs each file of one folder with its sidecars. */
export function groupSidecars(files: readonly StoredFile[]): ImageFiles[] {
  const byOwner = new Map<string, StoredFile[]>();
  for (const file of files.filter(({ path }) => isSidecar(path))) {
    byOwner.set(ownerOf(file.path), [...(byOwner.get(ownerOf(file.path)) ?? []), file]);
  }
  return files
    .filter(({ path }) => !isSidecar(path))
    .map((file) => ({
      file,
      sidecars: byOwner.size ? ownerNames(file.path).flatMap((name) => byOwner.get(name) ?? []) : [],
    }));
}

/** A store that shows one image and its sidecars, and nothing else of their folder. */
export function storeOfOneFile(path: string): FileStore {
  return new LocalStore(dirname(path), true, imageOrSidecarOf(basename(path)));
}

export async function openPath(path: string): Promise<OpenedImage> {
  const store = storeOfOneFile(path);
  const listing = await store.list("").catch((error) => {
    const isAbsent = ["ENOENT", "ENOTDIR"].includes(systemCode(error.cause) as string);
    throw isAbsent ? new SkyquiltError("not-found", "there is no such file", { cause: error }) : error;
  });
  const refusal = listing.refused.find((entry) => entry.path === basename(path));
  if (refusal) throw new SkyquiltError("io", refusal.reason);
  const file = listing.files.find((found) => found.path === basename(path));
  if (!file)
    throw new SkyquiltError(
      "not-found",
      listing.folders.length ? "it is a folder, not a file" : "there is no such file",
    );
  return openStored(store, { file, sidecars: listing.files.filter((other) => other !== file) }, false);
}
