import { SkyquiltError } from "../base/errors.js";
import type { ByteSource } from "../io/byte-source.js";
import type { SeparateBands } from "../stages/band-subset.js";
import { Stage } from "../stages/stage.js";
import type { Declaration } from "./meaning/declaration.js";

/** A file to open, with a way to its sidecars. */
export interface ImageFile {
  /** Without its folder. */
  readonly name: string;
  readonly source: ByteSource;
  /** The names of the sidecars that lie beside it. */
  readonly sidecars: readonly string[];
  /** Whoever opened the file closes these too. */
  openSidecar(name: string): Promise<ByteSource>;
  /** For programs that open files by name. */
  readonly localPath?: string;
  /** Whether a NITF's further images are joined to the first, as on a map. Otherwise it is read as GDAL opens it. */
  readonly joinsImages?: boolean;
}

/** What `skyquilt info` tells about the way a file is stored. */
export interface Storage {
  readonly format: string;
  readonly compression: string;
  /** What makes this file slow, where only its reader can tell. */
  readonly warnings?: readonly string[];
  /** What the file holds that is not drawn. */
  readonly omitted?: string;
  /** The least that must be decoded to get one pixel. */
  readonly blockSize: readonly [width: number, height: number];
}

/** Keeps, by name, what took a reader many requests to find. It may forget. */
export interface Memos {
  readBytes(name: string): Buffer | undefined;
  writeBytes(name: string, bytes: Buffer): void;
}

/** Ends the `format` of a file that GDAL reads. */
export const THROUGH_GDAL = " through GDAL";

/** A stage that decodes a file. Its samples are the file's own: palettes are not expanded, and alpha is a band. */
export abstract class Reader extends Stage implements SeparateBands {
  abstract readonly storage: Storage;

  /** What the file's own header says of its bands. `openReader` lays it over `info`, with what the sidecars say. */
  declaration: Declaration | undefined;

  get hasSeparateBands(): boolean {
    return false;
  }

  /**
   * Readers of one name share their decoded tiles, in any thread, and their `memos`. So it must differ whenever their
   * samples could.
   */
  abstract nameTiles(name: string, memos?: Memos): void;

  abstract withBands(bands: readonly number[]): Reader;
}

export interface Format {
  /** Judges by the file's first kilobyte. */
  recognises(head: Buffer, file: ImageFile): boolean;
  /** Reads headers only. Throws `bad-file` or `unsupported` with the cause, also if the file is cut short. */
  open(file: ImageFile): Promise<Reader>;
}

/** No reader knows the file's first bytes. */
export class UnknownFormatError extends SkyquiltError {
  constructor() {
    super("unsupported", "it is not in an image format that Skyquilt reads");
  }
}

/** The file is sound, but its pixels are coded in a way that only GDAL may decode. */
export class CodecError extends SkyquiltError {
  /** For a kind of file that earlier releases opened themselves, and drew wrongly. */
  readonly correction: string | undefined;

  constructor(message: string, correction?: string) {
    super("unsupported", message);
    this.correction = correction;
  }
}
