import { basename, dirname, posix } from "node:path";
import { badFile, hasCode, messageOf, SkyquiltError } from "../base/errors.js";
import { type ByteSource, readUpTo } from "../io/byte-source.js";
import type { FileStore, StoredFile } from "../io/file-store.js";
import { LocalStore } from "../io/local-store.js";
import { gdalFormat, isKnownToGdal } from "./gdal/gdal-reader.js";
import { jpeg2000 } from "./jpeg2000/format.js";
import { LayeredReader } from "./layered-reader.js";
import { nitf } from "./nitf/format.js";
import { jpeg } from "./plain/jpeg.js";
import { png } from "./plain/png.js";
import { checkPlace } from "./plausible-place.js";
import { raw } from "./raw/raw-reader.js";
import { type Format, type ImageFile, type Reader, UnknownFormatError } from "./reader.js";
import { bandsBySidecars } from "./sidecar-bands.js";
import { findSidecar } from "./sidecar-files.js";
import { placeBySidecars } from "./sidecar-place.js";
import { isSidecar, ownerNames, ownerOf } from "./sidecars.js";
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
    const described = file.sidecars.length ? await withSidecars(reader, file) : reader;
    checkPlace(described);
    return described;
  } catch (error) {
    // A parser that runs off the end of a buffer has met a damaged header.
    throw error instanceof RangeError ? badFile(`its header is damaged (${messageOf(error)})`, error) : error;
  }
}

async function withSidecars(reader: Reader, file: ImageFile): Promise<Reader> {
  // Nothing has seen the reader yet, and this way it keeps its class.
  Object.assign(reader, {
    info: {
      ...reader.info,
      ...(await placeBySidecars(file, reader.info, reader.storage.format)),
      ...(await bandsBySidecars(file, reader.info)),
    },
  });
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

export async function openStored(store: FileStore, { file, sidecars }: ImageFiles): Promise<OpenedImage> {
  const sources: ByteSource[] = [];
  const open = async (stored: StoredFile): Promise<ByteSource> => {
    const source = await store.open(stored);
    sources.push(source);
    return source;
  };
  const close = async (): Promise<void> => {
    for (const source of sources) await source.close();
  };
  const names = sidecars.map(({ path }) => posix.basename(path));
  try {
    const reader = await openReader({
      name: posix.basename(file.path),
      source: await open(file),
      sidecars: names,
      openSidecar: (name) => open(sidecars[names.indexOf(name)]),
      localPath: store.localPath(file),
    });
    return { reader, close };
  } catch (error) {
    await close();
    throw error;
  }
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
  const name = basename(path);
  const owners = ownerNames(name);
  return new LocalStore(
    dirname(path),
    true,
    (other) => other === name || (isSidecar(other) && owners.includes(ownerOf(other))),
  );
}

export async function openPath(path: string): Promise<OpenedImage> {
  const store = storeOfOneFile(path);
  const listing = await store.list("").catch((error) => {
    throw hasCode(error, "io") ? new SkyquiltError("not-found", "there is no such file", { cause: error }) : error;
  });
  const file = listing.files.find((found) => found.path === basename(path));
  if (!file)
    throw new SkyquiltError(
      "not-found",
      listing.folders.length ? "it is a folder, not a file" : "there is no such file",
    );
  return openStored(store, { file, sidecars: listing.files.filter((other) => other !== file) });
}
