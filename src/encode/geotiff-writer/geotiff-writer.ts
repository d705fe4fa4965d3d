import { promisify } from "node:util";
import { deflate } from "node:zlib";
import { badArgument } from "../../base/errors.js";
import { inLanes } from "../../base/lanes.js";
import { TAG } from "../../formats/tiff/tags.js";
import { bytesPerSample } from "../../raster/sample-types.js";
import { deflateEntries, prepareRows } from "./deflating.js";
import { type Entry, HEAD_BYTES, packDirectory, packHead } from "./directory.js";
import { type GeoTiffImage, meaningEntries, sampleEntries } from "./image-entries.js";
import { MaskStrips } from "./mask-strips.js";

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
const UNCOMPRESSED = 1;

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

  private async packed(rows: Uint8Array): Promise<Uint8Array> {
    return this.isDeflated ? promisify(deflate)(rows, prepareRows(rows, this.image)) : rows;
  }

  private entries(offsetType: "long" | "long8"): Entry[] {
    const { image } = this;
    const compression: Entry[] = this.isDeflated ? deflateEntries(image) : [[TAG.compression, "short", [UNCOMPRESSED]]];
    return [
      [TAG.stripOffsets, offsetType, this.offsets],
      [TAG.rowsPerStrip, "long", [this.rowsPerStrip]],
      [TAG.stripByteCounts, offsetType, this.lengths],
      ...compression,
      ...sampleEntries(image),
      ...meaningEntries(image),
    ];
  }
}
