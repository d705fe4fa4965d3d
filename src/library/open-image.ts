import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { badArgument, badFile, SkyquiltError } from "../base/errors.js";
import { withoutSecrets } from "../base/urls.js";
import { type OpenedImage, openPath, storeOfOneFile } from "../formats/open.js";
import { openUrl } from "../formats/open-url.js";
import { stepsOf } from "../formats/raw/header.js";
import { RawReader } from "../formats/raw/raw-reader.js";
import { FileSource } from "../io/file-source.js";
import { streamSource } from "../io/streams/by-position.js";
import { FileStream } from "../io/streams/file-stream.js";
import type { Stream } from "../io/streams/stream.js";
import { bytesPerSample } from "../raster/sample-types.js";
import { Queued } from "./adapters.js";
import { checkLayout, integer, oneOf } from "./checks.js";
import { pixelBytes } from "./copy-out.js";
import { metadataOf } from "./metadata.js";
import { holding, openStream } from "./open-stream.js";
import { StageImage } from "./stage-image.js";
import type { Image, Layout } from "./types.js";

export interface OpenOptions {
  /** For a stream, the files that would lie beside it, by their endings: `hdr`, `wld`, `prj`, `aux.xml`, `ovr`, `msk`. */
  readonly sidecars?: Readonly<Record<string, Stream>>;
}

export interface RawLayout extends Layout {
  /** By pixel (the default), by line or by band. */
  readonly interleave?: "bip" | "bil" | "bsq";
  /** Little-endian by default. */
  readonly byteOrder?: "little" | "big";
  /** The bytes before the first sample. */
  readonly offset?: number;
}

/**
 * Reads the headers of an image in any format that the server reads. A stream that is closed is opened, and closed
 * again with the image; one that is open is left open.
 */
export async function openImage(source: string | URL | Stream, options: OpenOptions = {}): Promise<Image> {
  if (typeof source !== "string" && !(source instanceof URL)) {
    const stream = checkStream(source);
    return named(stream.id, async () => imageOf(stream.id, await openStream(stream, options.sidecars)));
  }
  const text = String(source);
  if (/^file:/i.test(text)) return openImage(fileURLToPath(text));
  if (!/^[a-z][a-z\d+.-]+:\/\//i.test(text)) return named(text, () => openLocal(text));
  const name = withoutSecrets(text);
  return named(name, async () => imageOf(name, await openUrl(text)));
}

/** Samples with no header, laid out as you say. */
export async function openRaw(source: string | Stream, layout: RawLayout): Promise<Image> {
  const stream = typeof source === "string" ? new FileStream(source) : checkStream(source);
  const { interleave = "bip", byteOrder = "little", offset = 0 } = layout;
  const checked = {
    ...checkLayout(layout),
    interleave: oneOf("interleave", interleave, ["bip", "bil", "bsq"]),
    byteOrder: oneOf("byteOrder", byteOrder, ["little", "big"]),
    offset: integer("offset", offset, 0, Number.MAX_SAFE_INTEGER),
  };
  return named(stream.id, async () => {
    const { reader, close } = await openRawStream(stream, checked);
    return new StageImage({
      stage: new Queued(reader),
      label: `raw reader ${stream.id}`,
      inputs: [],
      verbatim: reader.levels,
      release: close,
    });
  });
}

function openRawStream(stream: Stream, layout: Required<RawLayout>): Promise<OpenedImage> {
  const { width, height, bands, type, interleave, byteOrder, offset } = layout;
  const bitsPerSample = 8 * bytesPerSample(type);
  const steps = stepsOf(interleave, width, height, bands, bitsPerSample);
  return holding(async (held) => {
    const source = await streamSource(stream);
    held.push(source.close);
    const end = offset + width * height * pixelBytes(layout);
    if (end > source.size) throw badFile(`${width} × ${height} pixels end at byte ${end}, but it has ${source.size}`);
    return {
      reader: new RawReader(source, {
        width,
        height,
        bands,
        type,
        offset,
        ...steps,
        bitsPerSample,
        littleEndian: byteOrder === "little",
      }),
    };
  });
}

async function openLocal(path: string): Promise<Image> {
  // Noted first, so that a file which changes meanwhile is never cached under its new version.
  const versions = await storeOfOneFile(path)
    .list("")
    .then(({ files }) => files.map((file) => `${file.path} ${file.version}`).sort())
    .catch(() => undefined);
  const opened = await holding(async (held) => {
    const image = await openPath(path);
    held.push(image.close);
    const source = new FileSource(path);
    return { reader: image.reader, metadata: await metadataOf(source).finally(() => source.close()) };
  });
  return imageOf(path, opened, versions && [resolve(path), versions]);
}

function imageOf(name: string, opened: OpenedImage & Partial<Pick<Image, "metadata">>, stamp?: unknown): Image {
  const { reader, metadata, reading } = opened;
  return new StageImage({
    stage: new Queued(reader, reading),
    isRemote: !!reading,
    label: `${reader.storage.format} reader ${name}`,
    inputs: [],
    stamp,
    metadata,
    verbatim: reader.levels,
    release: () => opened.close(),
  });
}

function checkStream(source: Stream): Stream {
  if (typeof source?.read === "function" && typeof source.seek === "function") return source;
  const hint = source instanceof Uint8Array ? "; put bytes in a MemoryStream" : "";
  throw badArgument("source", hint ? "bytes" : source, `a path, a URL or a stream${hint}`);
}

async function named(name: string, open: () => Promise<Image>): Promise<Image> {
  try {
    return await open();
  } catch (error) {
    if (!(error instanceof SkyquiltError)) throw error;
    throw new SkyquiltError(error.code, `${name}: ${error.message}`, { cause: error.cause });
  }
}
