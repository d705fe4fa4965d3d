import { hasCode, unsupported } from "../../base/errors.js";
import type { Rect } from "../../geo/rect.js";
import { type ByteSource, readBytes } from "../../io/byte-source.js";
import { Raster } from "../../raster/raster.js";
import type { ColorModel, ImageInfo } from "../../stages/image-info.js";
import { fullLevel, type Level, overviewLevel } from "../../stages/levels.js";
import type { ReadContext } from "../../stages/read-context.js";
import { LayeredReader } from "../layered-reader.js";
import type { Format, Reader, Storage } from "../reader.js";
import { parseNoData } from "../sidecar-bands.js";
import { filled, TiledReader } from "../tiled-reader.js";
import { type Directory, isTiff, readDirectories } from "./directory.js";
import { readGeoTiff } from "./geotiff.js";
import { Subimage } from "./subimage.js";
import { PHOTOMETRIC, SUBFILE, TAG } from "./tags.js";

const PREMULTIPLIED_ALPHA = 1;
const STRAIGHT_ALPHA = 2;
const OTHER_COLOURS: Readonly<Record<number, string>> = { 5: "CMYK", 6: "YCbCr without JPEG", 8: "CIELab" };

export const tiff: Format = { recognises: isTiff, open: ({ source }) => openTiff(source) };

/** An `.ovr` file passes its image's `noData`, for the blocks that it leaves out. */
export async function openTiff(source: ByteSource, noData?: readonly number[]): Promise<Reader> {
  const [first, ...others] = await readDirectories(source);
  const images = [await Subimage.open(first)];
  const masks: Subimage[] = [];
  for (const directory of others) {
    const kind = await directory.number(TAG.subfileType, 0);
    if (kind & SUBFILE.mask) masks.push(await Subimage.open(directory));
    else if (kind & SUBFILE.overview)
      images.push(...(await Subimage.open(directory).then((image) => [image], unlessUnsupported)));
    // What follows another page belongs to that page.
    else break;
  }
  const reader = new TiffReader(images, await describe(first, images[0], noData));
  if (masks.length === 0) return reader;
  const maskReaders = masks.map((mask) => {
    const { type, bands, bits } = mask.layout;
    return new TiffReader([mask], { type, bands, masked: false, bitsPerSample: bits, colorModel: "gray" });
  });
  return new LayeredReader(reader, undefined, maskReaders);
}

function unlessUnsupported(error: unknown): [] {
  if (hasCode(error, "unsupported")) return [];
  throw error;
}

class TiffReader extends TiledReader {
  readonly info: ImageInfo;
  readonly levels: readonly Level[];
  readonly storage: Storage;
  private readonly images: readonly Subimage[];

  constructor([full, ...overviews]: readonly Subimage[], info: ImageInfo) {
    super();
    const { width, height, bands, type, blockWidth, blockHeight } = full.layout;
    const usable = overviews.filter(
      ({ layout }) => layout.bands === bands && layout.type === type && layout.width < width && layout.height <= height,
    );
    this.images = [full, ...usable.sort((a, b) => b.layout.width - a.layout.width)];
    this.info = info;
    const { extent } = fullLevel(width, height);
    this.levels = this.images.map(({ layout }) => overviewLevel(extent, layout.width, layout.height));
    this.storage = { format: "TIFF", compression: full.codec.name, blockSize: [blockWidth, blockHeight] };
  }

  protected tileSize(level: number): readonly [number, number] {
    return [this.images[level].layout.blockWidth, this.images[level].cellHeight];
  }

  protected decodeTile(cell: Rect, level: number, { check }: ReadContext): Promise<Raster> {
    const image = this.images[level];
    return filled(Raster.allocate(image.storedPart(cell), this.info), (tile) =>
      image.decode(tile, this.info.noData?.[0] ?? 0, check),
    );
  }
}

async function describe(directory: Directory, image: Subimage, inherited?: readonly number[]): Promise<ImageInfo> {
  const { type, bands, bits, photometric } = image.layout;
  const extras = await directory.numbers(TAG.extraSamples);
  const alpha = extras.findIndex((kind) => kind === PREMULTIPLIED_ALPHA || kind === STRAIGHT_ALPHA);
  const noData = directory.count(TAG.gdalNoData) ? parseNoData(await directory.text(TAG.gdalNoData)) : undefined;
  const palette =
    photometric === PHOTOMETRIC.palette && bits <= 16 ? paletteOf(await directory.numbers(TAG.colorMap)) : undefined;
  return {
    type,
    bands,
    masked: false,
    bitsPerSample: bits,
    colorModel: palette ? "palette" : colorModelOf(image),
    palette,
    alphaBand: alpha >= 0 && extras.length < bands ? bands - extras.length + alpha : undefined,
    premultiplied: extras[alpha] === PREMULTIPLIED_ALPHA,
    noData: noData === undefined ? inherited : [noData],
    lossy: image.codec.name === "WebP" ? await isLossyWebp(directory) : image.codec.lossy,
    ...(await readGeoTiff(directory)),
  };
}

/** Judges by the first block. */
async function isLossyWebp(directory: Directory): Promise<boolean> {
  const position = (await directory.number(TAG.tileOffsets, 0)) || (await directory.number(TAG.stripOffsets, 0));
  return (await readBytes(directory.source, position, 16)).toString("latin1", 12) !== "VP8L";
}

function paletteOf(map: readonly number[]): Uint8Array | undefined {
  const count = Math.floor(map.length / 3);
  // Some writers keep bytes in these 16-bit fields, and others scale by 256 where the standard has 257.
  const divisor = map.every((value) => value < 256) ? 1 : map.every((value) => value % 256 === 0) ? 256 : 257;
  const channel = (i: number): number => (i % 4 === 3 ? 255 : map[(i % 4) * count + (i >> 2)] / divisor);
  return count ? new Uint8Array(4 * count).map((_, i) => channel(i)) : undefined;
}

function colorModelOf({ layout: { photometric, bands, planes }, codec }: Subimage): ColorModel {
  if (photometric === PHOTOMETRIC.minIsWhite) return "min-is-white";
  if (photometric === PHOTOMETRIC.rgb && bands >= 3) return "rgb";
  if (photometric === PHOTOMETRIC.yCbCr && codec.name === "JPEG" && planes === 1) return bands === 1 ? "gray" : "rgb";
  if (photometric <= PHOTOMETRIC.mask) return bands > 2 ? "bands" : "gray";
  throw unsupported(
    `its TIFF colour space, ${OTHER_COLOURS[photometric] ?? `number ${photometric}`}, is not supported`,
  );
}
