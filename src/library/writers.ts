import { badArgument, SkyquiltError } from "../base/errors.js";
import { GeoTiffWriter } from "../encode/geotiff-writer/geotiff-writer.js";
import { PictureWriter } from "../encode/picture-writer.js";
import { storedNoData } from "../encode/values.js";
import { chain, scaling, translation } from "../geo/affine.js";
import { borrow, transferAt } from "../io/streams/by-position.js";
import { MemoryStream } from "../io/streams/memory-stream.js";
import type { Stream } from "../io/streams/stream.js";
import { exclusively } from "../io/streams/turns.js";
import { PICTURE, Raster } from "../raster/raster.js";
import { integer, oneOf } from "./checks.js";
import { toDisplay } from "./display-filters.js";
import { premultiplyInto, shadeOf } from "./pictures.js";
import { replaceFile } from "./replace-file.js";
import { StageImage, stageOf } from "./stage-image.js";
import type { Image, Pixels, ReadOptions, Scene, StripOptions } from "./types.js";
import { levelAt, resolveScene } from "./view.js";

export interface EncodeOptions extends ReadOptions {
  readonly scene?: Partial<Scene>;
  /** For JPEG and WebP, from 1 to 100; 85 by default. */
  readonly quality?: number;
}

export interface GeoTiffOptions extends StripOptions {
  readonly scene?: Partial<Scene>;
  /** `deflate` by default. */
  readonly compression?: "none" | "deflate";
}

const LONGEST_SIDES = { jpeg: 65500, png: 2 ** 20, webp: 16383 };

/** A scene as a file's bytes. A GeoTIFF keeps the type and bands, and the others show what `toDisplay` does. */
export async function encode(
  image: Image,
  format: "jpeg" | "png" | "webp" | "geotiff",
  options: EncodeOptions = {},
): Promise<Uint8Array> {
  oneOf("format", format, ["jpeg", "png", "webp", "geotiff"]);
  if (format === "geotiff") {
    const bytes = new MemoryStream();
    await writeGeoTiff(image, bytes, options);
    return bytes.bytes();
  }
  const scene = resolveScene(stageOf(image), options.scene);
  const { width, height } = scene;
  if (Math.max(width, height) > LONGEST_SIDES[format])
    throw badArgument("The size", `${width} × ${height}`, `sides of at most ${LONGEST_SIDES[format]} for ${format}`);
  const shown = toDisplay(image);
  const [red, green, blue] = shown.background ?? [0, 0, 0];
  const output = {
    format,
    quality: integer("quality", options.quality ?? 85, 1, 100),
    background: (red << 16) | (green << 8) | blue,
    transparent: !image.background,
  };
  const writer = new PictureWriter({ width, height, output }, {});
  for await (const strip of shown.strips(scene, { ...options, stripHeight: writer.stripHeight })) {
    using picture = Raster.allocate(strip, PICTURE);
    premultiplyInto(picture, strip);
    await writer.add(picture);
  }
  return Buffer.concat(await writer.finish());
}

/**
 * Writes a scene strip by strip, so memory does not grow with its height. The type, bands, no-data, palette,
 * georeferencing and metadata are kept. A path is replaced only when the whole file is ready.
 */
export async function writeGeoTiff(image: Image, target: string | Stream, options: GeoTiffOptions = {}): Promise<void> {
  const stage = stageOf(image);
  if (typeof target === "string") return replaceFile(target, (stream) => writeGeoTiff(image, stream, options));
  if (typeof target?.write !== "function") throw badArgument("target", target, "a path or a stream");
  const scene = resolveScene(stage, options.scene);
  const { scaleX, scaleY } = levelAt(stage, scene.mag);
  const toImage = chain(translation(scene.x, scene.y), scaling(scaleX, scaleY));
  const { noData, alphaBand, metadata, transform } = image;
  // A TIFF has one no-data value for all bands. Where that and alpha cannot tell what is missing, a mask does.
  const isOneValue = new Set(noData).size === 1 && !image.background;
  const writer = new GeoTiffWriter(
    {
      ...stage.info,
      ...greysOf(image),
      width: scene.width,
      height: scene.height,
      noData: isOneValue ? noData : undefined,
      transform: transform && chain(toImage, transform),
      metadata,
    },
    { compression: oneOf("compression", options.compression ?? "deflate", ["none", "deflate"]) },
  );
  const isTold = noData ? isOneValue && !!storedNoData(image) : !!alphaBand && !image.background;
  const needsMask = !isTold || keepsHiddenSamples(image);
  const release = await borrow(target);
  try {
    let end = await writeAt(target, new Uint8Array(GeoTiffWriter.HEAD_BYTES), 0);
    for await (const { data, mask } of image.strips(scene, options)) {
      if (!stage.info.premultiplied) widenAlpha(data, image);
      for (const part of await writer.add(new Uint8Array(data.buffer))) end = await writeAt(target, part, end);
      if (needsMask) writer.addMask(mask);
    }
    const { head, tail } = writer.finish();
    await writeAt(target, tail, end);
    await writeAt(target, head, 0);
  } finally {
    await release();
  }
}

/** What a file's own mask hides is read as it is stored, and not as no-data. */
function keepsHiddenSamples(image: Image): boolean {
  const { verbatim } = StageImage.partsOf(image);
  return !!verbatim && image.readerScenes().some(({ reader }) => stageOf(reader).info.masked);
}

/** Samples are written as whole words, in which the opaque of 12 bits would be all but clear. */
function widenAlpha(data: Pixels["data"], { type, bands, alphaBand, bitsPerSample }: Image): void {
  if (alphaBand === undefined || (type !== "uint8" && type !== "uint16")) return;
  const [opaque, widest] = [2 ** bitsPerSample - 1, 256 ** data.BYTES_PER_ELEMENT - 1];
  for (let at = alphaBand; opaque < widest && at < data.length; at += bands)
    data[at] = Math.min(widest, Math.round((Number(data[at]) * widest) / opaque));
}

/** Samples of a few bits are written as whole bytes, which would all show as one shade without a palette. */
function greysOf(image: Image): Partial<Pick<Image, "colorModel" | "palette">> {
  const { type, bands, bitsPerSample, colorModel } = image;
  if (type !== "uint8" || bands > 1 || bitsPerSample === 8 || colorModel === "palette") return {};
  const palette = new Uint8Array(4 * 256).fill(255);
  for (let sample = 0; sample < 256; sample++) palette.fill(shadeOf(sample, image), 4 * sample, 4 * sample + 3);
  return { colorModel: "palette", palette };
}
export async function writeAt(stream: Stream, bytes: Uint8Array, position: number): Promise<number> {
  const count = await exclusively(stream, transferAt(stream, "write", bytes, position));
  if (count < bytes.length)
    throw new SkyquiltError("io", `the stream ${stream.id} is full at byte ${position + count}`);
  return position + count;
}
