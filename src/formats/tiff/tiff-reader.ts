import { hasCode } from "../../base/errors.js";
import type { Rect } from "../../geo/rect.js";
import type { ByteSource } from "../../io/byte-source.js";
import { Raster } from "../../raster/raster.js";
import { type ImageInfo, withCorrection } from "../../stages/image-info.js";
import { fullLevel, type Level, overviewLevel } from "../../stages/levels.js";
import type { Prefetch } from "../../stages/prefetch.js";
import type { ReadContext } from "../../stages/read-context.js";
import { decodedByGdal } from "../gdal/gdal-reader.js";
import { LayeredReader } from "../layered-reader.js";
import { CodecError, type Format, type ImageFile, type Reader, type Storage } from "../reader.js";
import { findSidecar } from "../sidecar-files.js";
import { filled, TiledReader } from "../tiled-reader.js";
import { describe, readDeclaration } from "./describe.js";
import { type Directory, isTiff, readDirectories } from "./directory.js";
import { readGeoTiff } from "./geotiff.js";
import { Subimage } from "./subimage.js";
import { SUBFILE, TAG } from "./tags.js";

export const tiff: Format = { recognises: isTiff, open: (file) => openTiff(file.source, undefined, file) };

/** An `.ovr` file passes its image's `noData`, for the blocks that it leaves out. Only a `file` can go to GDAL. */
export async function openTiff(source: ByteSource, noData?: readonly number[], file?: ImageFile): Promise<Reader> {
  const [first, ...others] = await readDirectories(source);
  const [chained, children] = [await partsAmong(others), await partsAmong(await first.children())];
  let reader: Reader;
  try {
    const images = [await Subimage.open(first)];
    for (const directory of chained.overviews.length ? chained.overviews : children.overviews)
      images.push(
        ...(await Subimage.open(directory).then((image) => [image], unlessUnreadable(chained.overviews.length > 0))),
      );
    // Levels that lie among those of an .ovr change the numbers by which their blocks are stored.
    const isRenumbered = !chained.overviews.length && images.length > 1 && file && !!findSidecar(file, "ovr");
    const info = { ...(await describe(first, images[0], noData)), ...(await readGeoTiff(first)) };
    reader = new TiffReader(images, withCorrection(info, (isRenumbered || children.masks.length > 0) && "SubIFDs"));
    reader.declaration = await readDeclaration(first, info.bands);
  } catch (error) {
    if (!file || !(error instanceof CodecError)) throw error;
    reader = await decodedByGdal(file, "GTiff", error, await readGeoTiff(first));
  }
  const masks: Reader[] = [];
  for (const directory of [...chained.masks, ...children.masks]) {
    const mask = await Subimage.open(directory);
    const { type, bands, bits } = mask.layout;
    masks.push(new TiffReader([mask], { type, bands, masked: false, bitsPerSample: bits, colorModel: "gray" }));
  }
  return masks.length ? new LayeredReader(reader, undefined, masks) : reader;
}

async function partsAmong(directories: readonly Directory[]): Promise<Record<"overviews" | "masks", Directory[]>> {
  const [overviews, masks]: Directory[][] = [[], []];
  for (const directory of directories) {
    const kind = await directory.number(TAG.subfileType, 0);
    if (kind & SUBFILE.mask) masks.push(directory);
    else if (kind & SUBFILE.overview) overviews.push(directory);
    // What follows another page belongs to that page.
    else break;
  }
  return { overviews, masks };
}

/** A damaged overview in the main chain is the sign of a file that is half copied. */
function unlessUnreadable(isChained: boolean): (error: unknown) => [] {
  return (error) => {
    if (hasCode(error, "unsupported") || (!isChained && hasCode(error, "bad-file"))) return [];
    throw error;
  };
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

  override get hasSeparateBands(): boolean {
    return this.images[0].hasSeparateBands;
  }

  protected decodeTile(cell: Rect, level: number, { check }: ReadContext): Promise<Raster> {
    const image = this.images[level];
    return filled(Raster.allocate(image.storedPart(cell), this.info), (tile) =>
      image.decode(tile, this.missing, check),
    );
  }

  protected override decodeBands(
    cell: Rect,
    level: number,
    context: ReadContext,
    bands: readonly number[],
  ): Promise<Raster> {
    const image = this.images[level];
    if (!image.hasSeparateBands) return super.decodeBands(cell, level, context, bands);
    return filled(Raster.allocate(image.storedPart(cell), { ...this.info, bands: bands.length }), (tile) =>
      image.decodeBands(tile, bands, this.missing, context.check),
    );
  }

  protected override prefetchTiles(
    cells: readonly Rect[],
    level: number,
    prefetch: Prefetch,
    bands?: readonly number[],
  ): Promise<void> {
    return this.images[level].prefetch(cells, prefetch, bands);
  }

  /** The sample in blocks that were never written. */
  private get missing(): number {
    const { noData = [0] } = this.info;
    return new Set(noData).size === 1 ? noData[0] : 0;
  }
}
