import { promisify } from "node:util";
import { constants, deflate } from "node:zlib";
import { badArgument } from "../../base/errors.js";
import { inLanes } from "../../base/lanes.js";
import { escapeXml } from "../../base/xml-writer.js";
import { PHOTOMETRIC, TAG } from "../../formats/tiff/tags.js";
import { bytesPerSample, isFloat } from "../../raster/sample-types.js";
import type { ImageInfo } from "../../stages/image-info.js";
import { asciiEntry, type Entry, HEAD_BYTES, packDirectory, packHead } from "./directory.js";
import { georeferencing } from "./georeferencing.js";
import { MaskStrips } from "./mask-strips.js";

export interface GeoTiffImage
  extends Pick<
    ImageInfo,
    | "type"
    | "bands"
    | "colorModel"
    | "alphaBand"
    | "premultiplied"
    | "noData"
    | "palette"
    | "transform"
    | "crs"
    | "defaultBands"
    | "bandNames"
    | "scaling"
  > {
  readonly width: number;
  readonly height: number;
  readonly metadata?: Readonly<Record<string, string>>;
}

export interface GeoTiffOptions {
  /** Deflate by default. */
  readonly compression?: "none" | "deflate";
  /** Writes a BigTIFF even if the file is under 4 GiB. */
  readonly bigTiff?: boolean;
  /** Whether the head is needed first, from `streamedHead`. The samples are then not compressed. */
  readonly streams?: boolean;
}

const STRIP_BYTES = 2 ** 18;
/** On libuv's threads, and so on other cores. */
const DEFLATED_AT_ONCE = 3;
const [UNCOMPRESSED, DEFLATE] = [1, 8];
const DIFFERENCING = 2;
const [UNSPECIFIED, ASSOCIATED_ALPHA, UNASSOCIATED_ALPHA] = [0, 1, 2];

/**
 * Writes a file front to back, holding less than one strip. The file is the `head`, which is known last and is
 * `HEAD_BYTES` long, then all that `add` returned, then the `tail`.
 */
export class GeoTiffWriter {
  static readonly HEAD_BYTES: number = HEAD_BYTES;
  private readonly image: GeoTiffImage;
  private readonly options: GeoTiffOptions;
  private readonly rowBytes: number;
  private readonly rowsPerStrip: number;
  private readonly strip: Uint8Array;
  private readonly offsets: number[] = [];
  private readonly lengths: number[] = [];
  private mask: MaskStrips | undefined;
  private filled = 0;
  private bytesLeft: number;
  private end: number = HEAD_BYTES;

  constructor(image: GeoTiffImage, options: GeoTiffOptions = {}) {
    this.image = image;
    this.options = options;
    this.rowBytes = image.width * image.bands * bytesPerSample(image.type);
    this.rowsPerStrip = Math.min(image.height, Math.ceil(STRIP_BYTES / this.rowBytes));
    this.strip = new Uint8Array(this.rowsPerStrip * this.rowBytes);
    this.bytesLeft = this.rowBytes * image.height;
  }

  /** Takes the next interleaved samples, any number of them, and gives the next bytes of the file. One call at a time. */
  async add(samples: Uint8Array): Promise<Uint8Array[]> {
    if (samples.length > this.bytesLeft)
      throw badArgument("The number of bytes", samples.length, `at most ${this.bytesLeft}`);
    const strips: Uint8Array[] = [];
    for (let at = 0; at < samples.length; ) {
      const taken = samples.subarray(at, at + this.strip.length - this.filled);
      this.strip.set(taken, this.filled);
      at += taken.length;
      this.filled += taken.length;
      this.bytesLeft -= taken.length;
      if (this.filled === this.strip.length || this.bytesLeft === 0) {
        strips.push(this.strip.slice(0, this.filled));
        this.filled = 0;
      }
    }
    await inLanes(strips.keys(), DEFLATED_AT_ONCE, async (index) => {
      strips[index] = await this.packed(strips[index]);
    });
    for (const { length } of strips) {
      this.offsets.push(this.end);
      this.lengths.push(length);
      this.end += length;
    }
    return strips;
  }

  /** Takes the next whole rows of a mask. The file gets one only if it hides anything. */
  addMask(rows: Uint8Array): void {
    this.mask ??= new MaskStrips(this.image.width, this.image.height);
    this.mask.add(rows);
  }

  streamedHead(): Uint8Array {
    const end = HEAD_BYTES + this.rowBytes * this.image.height;
    return packHead(end + (end % 2), this.isStreamedBig);
  }

  finish(): { head: Uint8Array; tail: Uint8Array } {
    if (this.bytesLeft > 0) throw badArgument("The number of bytes yet to come", this.bytesLeft, "0");
    if (this.options.streams) return this.ending(this.isStreamedBig);
    const big = this.ending(true);
    return this.options.bigTiff || this.end + big.tail.length >= 2 ** 32 ? big : this.ending(false);
  }

  /** It leaves room for any mask. */
  private get isStreamedBig(): boolean {
    return this.rowBytes * this.image.height > 3 * 2 ** 30;
  }

  /** The mask's strips and directory, then the image's, which points to the mask's. In a stream the image's comes first. */
  private ending(isBig: boolean): { head: Uint8Array; tail: Uint8Array } {
    const offsetType = isBig ? "long8" : "long";
    const parts: Uint8Array[] = [Buffer.alloc(this.end % 2)];
    let end = this.end + parts[0].length;
    const append = (bytes: Uint8Array): number => {
      const at = end;
      parts.push(bytes, Buffer.alloc(bytes.length % 2));
      end += bytes.length + (bytes.length % 2);
      return at;
    };
    const entries = this.entries(offsetType);
    const early = this.options.streams ? packDirectory(entries, end, isBig) : undefined;
    const earlyAt = early && append(early);
    let next = 0;
    if (this.mask?.hidesAnything) {
      const own = this.mask.entries(offsetType, this.mask.strips.map(append));
      next = append(packDirectory(own, end, isBig));
    }
    const directory = packDirectory(entries, earlyAt ?? end, isBig, next);
    early?.set(directory);
    const head = packHead(earlyAt ?? append(directory), isBig);
    return { head, tail: Buffer.concat(parts) };
  }

  private get isDeflated(): boolean {
    return this.options.compression !== "none" && !this.options.streams;
  }

  private get isDifferenced(): boolean {
    return this.isDeflated && !isFloat(this.image.type) && bytesPerSample(this.image.type) <= 4;
  }

  private async packed(rows: Uint8Array): Promise<Uint8Array> {
    if (this.isDifferenced) difference(rows, this.image);
    // As for PNG, runs alone pack differenced photographs as well as a search for matches does.
    const strategy = this.isDifferenced ? constants.Z_RLE : constants.Z_DEFAULT_STRATEGY;
    return this.isDeflated ? promisify(deflate)(rows, { strategy, chunkSize: rows.length + 1024 }) : rows;
  }

  private entries(offsetType: "long" | "long8"): Entry[] {
    const { width, height, bands, type, noData } = this.image;
    const forEachBand = (value: number): number[] => Array(bands).fill(value);
    const entries: Entry[] = [
      [TAG.width, "long", [width]],
      [TAG.height, "long", [height]],
      [TAG.bitsPerSample, "short", forEachBand(8 * bytesPerSample(type))],
      [TAG.compression, "short", [this.isDeflated ? DEFLATE : UNCOMPRESSED]],
      [TAG.stripOffsets, offsetType, this.offsets],
      [TAG.samplesPerPixel, "short", [bands]],
      [TAG.rowsPerStrip, "long", [this.rowsPerStrip]],
      [TAG.stripByteCounts, offsetType, this.lengths],
      [TAG.planarConfiguration, "short", [1]],
      [TAG.sampleFormat, "short", forEachBand(isFloat(type) ? 3 : type.startsWith("int") ? 2 : 1)],
    ];
    if (this.isDifferenced) entries.push([TAG.predictor, "short", [DIFFERENCING]]);
    if (noData?.length)
      entries.push(asciiEntry(TAG.gdalNoData, String(noData[0]).toLowerCase().replace("infinity", "inf")));
    return [...entries, ...colourEntries(this.image), ...georeferencing(this.image), ...metadataEntries(this.image)];
  }
}

function metadataEntries({ metadata = {}, bands, defaultBands, bandNames, scaling }: GeoTiffImage): Entry[] {
  // GDAL escapes a value twice.
  // The no-data colour of a source says nothing of an image made from it.
  const items = Object.entries(metadata)
    .filter(([name]) => name !== "NODATA_VALUES")
    .map(([name, value]) => `<Item name="${escapeXml(name)}">${escapeXml(escapeXml(value))}</Item>`);
  const add = (band: number, role: string, value: string | number): void =>
    void items.push(
      `<Item name="${role.toUpperCase()}" sample="${band}" role="${role}">${escapeXml(escapeXml(String(value)))}</Item>`,
    );
  for (let band = 0; band < bands; band++) {
    if (bandNames?.[band]) add(band, "description", bandNames[band]);
    if (scaling?.[band]) {
      add(band, "scale", scaling[band][0]);
      add(band, "offset", scaling[band][1]);
    }
    const colour = defaultBands?.length === 3 && ["Red", "Green", "Blue"][defaultBands.indexOf(band)];
    // The first three are otherwise taken for what the photometric field says.
    if (colour || (colour === undefined && band < 3)) add(band, "colorinterp", colour || "Undefined");
  }
  return items.length > 0 ? [asciiEntry(TAG.gdalMetadata, `<GDALMetadata>${items.join("")}</GDALMetadata>`)] : [];
}

function colourEntries({ colorModel, bands, type, alphaBand, premultiplied, palette }: GeoTiffImage): Entry[] {
  const isRgb = (colorModel === "rgb" || colorModel === "picture") && bands >= 3;
  const table = colorModel === "palette" && bytesPerSample(type) <= 2 ? palette : undefined;
  const grey = colorModel === "min-is-white" ? PHOTOMETRIC.minIsWhite : PHOTOMETRIC.minIsBlack;
  const entries: Entry[] = [[TAG.photometric, "short", [isRgb ? PHOTOMETRIC.rgb : table ? PHOTOMETRIC.palette : grey]]];
  const alpha = premultiplied ? ASSOCIATED_ALPHA : UNASSOCIATED_ALPHA;
  const extras = Array.from({ length: bands }, (_, band) => (band === alphaBand ? alpha : UNSPECIFIED)).slice(
    isRgb ? 3 : 1,
  );
  if (extras.length > 0) entries.push([TAG.extraSamples, "short", extras]);
  if (table) {
    const size = 256 ** bytesPerSample(type);
    const shade = (_: unknown, i: number): number => 257 * (table[4 * (i % size) + Math.floor(i / size)] ?? 0);
    entries.push([TAG.colorMap, "short", Array.from({ length: 3 * size }, shade)]);
  }
  return entries;
}

/** Replaces each sample by its difference from the one to its left. */
function difference(rows: Uint8Array, { type, width, bands }: GeoTiffImage): void {
  const size = bytesPerSample(type);
  const kind = size === 1 ? Uint8Array : size === 2 ? Uint16Array : Uint32Array;
  const samples = new kind(rows.buffer as ArrayBuffer, 0, rows.length / size);
  for (let start = 0; start < samples.length; start += width * bands)
    for (let at = start + width * bands - 1; at >= start + bands; at--) samples[at] -= samples[at - bands];
}
