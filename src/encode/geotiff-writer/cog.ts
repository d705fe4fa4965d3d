// A Cloud Optimized GeoTIFF: its directories, and then its tiles from the coarsest level to the finest.
import { deflateSync } from "node:zlib";
import { unsupported } from "../../base/errors.js";
import { PHOTOMETRIC, SUBFILE, TAG } from "../../formats/tiff/tags.js";
import { PICTURE, Raster } from "../../raster/raster.js";
import { bytesPerSample } from "../../raster/sample-types.js";
import { joined } from "../encoder.js";
import { JpegEncoder } from "../jpeg.js";
import { needsMask, storedNoData } from "../values.js";
import { deflateEntries, prepareRows } from "./deflating.js";
import { type Entry, packDirectory, packHead } from "./directory.js";
import { type GeoTiffImage, meaningEntries, sampleEntries } from "./image-entries.js";
import { MaskStrips, maskEntries } from "./mask-strips.js";

export const COG_TILE = 512;
const MOST_TILES = 2 ** 22;
const JPEG = 7;
/** By these words GDAL knows that it may fetch a tile, its length and its mask in one request. */
const PROMISES =
  "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\nBLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n ";

interface Size {
  readonly width: number;
  readonly height: number;
}

/** With a quality it is JPEG, and the image is RGBA. Otherwise it is Deflate. */
export interface CogImage extends GeoTiffImage {
  readonly jpegQuality?: number;
}

const hasMask = (image: CogImage): boolean => !!image.jpegQuality || needsMask(image);

/** Compresses a tile's samples and its mask. They cover `size`, which is less than a tile at the image's edges. */
export function packTile(image: CogImage, size: Size, samples: Uint8Array, mask: Uint8Array): Uint8Array[] {
  const { jpegQuality } = image;
  const pixels = padded(samples, size, image.bands * bytesPerSample(image.type));
  const bits = new MaskStrips(COG_TILE, COG_TILE);
  if (!jpegQuality) {
    if (hasMask(image)) bits.add(padded(mask, size, 1));
    return [new Uint8Array(deflateSync(pixels, prepareRows(pixels, { ...image, width: COG_TILE }))), ...bits.strips];
  }
  const alphas = new Uint8Array(COG_TILE ** 2);
  for (let at = 0; at < alphas.length; at++) alphas[at] = pixels[4 * at + 3] >> 7;
  bits.add(alphas);
  using picture = Raster.allocate({ x: 0, y: 0, width: COG_TILE, height: COG_TILE }, PICTURE);
  picture.bytes().set(pixels);
  const encoder = new JpegEncoder(COG_TILE, jpegQuality);
  encoder.add(picture);
  return [joined(encoder.finish()), ...bits.strips];
}

/** The last column and row are repeated as far as a JPEG block reaches, so that the edge does not ring. */
function padded(bytes: Uint8Array, { width, height }: Size, pixelBytes: number): Uint8Array {
  if (width === COG_TILE && height === COG_TILE) return bytes;
  const [rowBytes, stride] = [width * pixelBytes, COG_TILE * pixelBytes];
  const tile = Buffer.alloc(COG_TILE * stride);
  for (let y = 0; y < Math.ceil(height / 16) * 16; y++) {
    const row = bytes.subarray(Math.min(y, height - 1) * rowBytes).subarray(0, rowBytes);
    tile.set(row, y * stride);
    tile.fill(row.subarray(-pixelBytes), y * stride + rowBytes, y * stride + Math.ceil(width / 16) * 16 * pixelBytes);
  }
  return tile;
}

/** Keeps count of where the tiles lie. The file is `head()`, whose length never changes, and then all that `add` returned. */
export class CogLayout {
  /** The finest first. */
  readonly levels: Size[];
  readonly tileCount: number;
  private readonly image: CogImage;
  private readonly isBig: boolean;
  /** For each level: the image's, and then any mask's. */
  private readonly tables: { offsets: number[]; lengths: number[] }[][];
  private end: number;

  constructor(image: CogImage) {
    const { width, height, bands, type, jpegQuality } = image;
    const halvings = Math.max(0, Math.ceil(Math.log2(Math.max(width, height) / COG_TILE)));
    this.image = image;
    this.levels = Array.from({ length: halvings + 1 }, (_, level) => ({
      width: Math.ceil(width / 2 ** level),
      height: Math.ceil(height / 2 ** level),
    }));
    const counts = this.levels.map((size) => Math.ceil(size.width / COG_TILE) * Math.ceil(size.height / COG_TILE));
    this.tileCount = counts.reduce((a, b) => a + b);
    if (this.tileCount > MOST_TILES)
      throw unsupported(`${width} × ${height} pixels are too many for one COG; expected at most ${MOST_TILES} tiles`);
    // It must be chosen first, so the file is taken to be no smaller than its samples.
    this.isBig = this.tileCount * COG_TILE ** 2 * (jpegQuality ? 4 : bands * bytesPerSample(type) + 0.2) > 4e9;
    this.tables = counts.map((count) =>
      Array.from({ length: hasMask(image) ? 2 : 1 }, () => ({
        offsets: Array(count).fill(0),
        lengths: Array(count).fill(0),
      })),
    );
    this.end = this.head().length;
  }

  /** Takes what `packTile` gave, and gives the next bytes of the file. Tiles come row by row, the coarsest level first. */
  add(level: number, index: number, parts: readonly Uint8Array[]): Buffer {
    const framed = parts.flatMap((part, i) => {
      const { offsets, lengths } = this.tables[level][i];
      [offsets[index], lengths[index]] = [this.end + 4, part.length];
      this.end += part.length + 8;
      return [new Uint8Array(Uint32Array.of(part.length).buffer), part, part.subarray(-4)];
    });
    return Buffer.concat(framed);
  }

  head(): Buffer {
    const { isBig, levels } = this;
    const promises = PROMISES + (hasMask(this.image) ? "MASK_INTERLEAVED_WITH_IMAGERY=YES\n" : "");
    const note = Buffer.from(
      `GDAL_STRUCTURAL_METADATA_SIZE=${String(promises.length).padStart(6, "0")} bytes\n${promises}`,
    );
    const signatureBytes = isBig ? 16 : 8;
    let at = signatureBytes + note.length + (note.length % 2);
    const parts = [packHead(at, isBig).subarray(0, signatureBytes), note, Buffer.alloc(note.length % 2)];
    const masks = hasMask(this.image) ? levels.map((_, level) => this.entries(level, true)) : [];
    const [full, ...overviews] = levels.map((_, level) => this.entries(level, false));
    const directories = [full, ...masks.slice(0, 1), ...overviews, ...masks.slice(1)];
    for (const [i, entries] of directories.entries()) {
      const next = at + packDirectory(entries, at, isBig).length;
      parts.push(packDirectory(entries, at, isBig, i + 1 < directories.length ? next : 0));
      at = next;
    }
    return Buffer.concat(parts);
  }

  private entries(level: number, isMask: boolean): Entry[] {
    const { offsets, lengths } = this.tables[level][Number(isMask)];
    const size = this.levels[level];
    const { jpegQuality } = this.image;
    const image = {
      ...this.image,
      ...size,
      noData: storedNoData(this.image),
      ...(jpegQuality && { bands: 3, alphaBand: undefined }),
    };
    const own: Entry[] = jpegQuality
      ? [
          ...sampleEntries(image).filter(([tag]) => tag !== TAG.photometric),
          [TAG.compression, "short", [JPEG]],
          [TAG.photometric, "short", [PHOTOMETRIC.yCbCr]],
          [TAG.yCbCrSubsampling, "short", [2, 2]],
        ]
      : [...sampleEntries(image), ...deflateEntries(image)];
    return [
      [TAG.subfileType, "long", [(level > 0 ? SUBFILE.overview : 0) + (isMask ? SUBFILE.mask : 0)]],
      [TAG.tileWidth, "short", [COG_TILE]],
      [TAG.tileHeight, "short", [COG_TILE]],
      [TAG.tileOffsets, this.isBig ? "long8" : "long", offsets],
      [TAG.tileByteCounts, "long", lengths],
      ...(isMask ? maskEntries(size.width, size.height) : own),
      ...(level === 0 && !isMask ? meaningEntries(image) : []),
    ];
  }
}
