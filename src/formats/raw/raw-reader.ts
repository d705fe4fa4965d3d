import { badFile } from "../../base/errors.js";
import { intersect, type Rect } from "../../geo/rect.js";
import type { ByteSource } from "../../io/byte-source.js";
import type { Run } from "../../io/runs.js";
import { Raster } from "../../raster/raster.js";
import { bytesPerSample, swapBytes } from "../../raster/sample-types.js";
import type { ImageInfo } from "../../stages/image-info.js";
import { fullLevel, type Level } from "../../stages/levels.js";
import type { Prefetch } from "../../stages/prefetch.js";
import type { ReadContext } from "../../stages/read-context.js";
import { everyBand } from "../../stages/samples.js";
import { BAND_BYTES } from "../byte-stream.js";
import type { Format, Storage } from "../reader.js";
import { findSidecar, readSidecarText } from "../sidecar-files.js";
import { filled, TiledReader } from "../tiled-reader.js";
import { interleave, unpack } from "../unpack.js";
import { parseEnviHeader } from "./envi-header.js";
import { parseEsriHeader } from "./esri-header.js";
import type { RawHeader } from "./header.js";

/** Raw data has no signature. These are the other files that share a header's name. */
const NOT_RAW = /\.(jpe?g|gif|stx|sta|clr|txt|xml|json|html?|pdf|rep|src|sch|aux|rrd|enp|zip|gz|dbf|shp|shx|md5)$/i;
const TILE_WIDTH = 2048;

export const raw: Format = {
  recognises: (_, file) => !NOT_RAW.test(file.name) && !!findSidecar(file, "hdr"),

  async open(file) {
    const text = await readSidecarText(file, findSidecar(file, "hdr") as string);
    const lines = text.split("\n").map((line) => line.trim());
    const header = /^ENVI/i.test(lines[0])
      ? parseEnviHeader(lines)
      : parseEsriHeader(lines, file.name, file.source.size);
    const { width, height, bands, offset, rowStep, bandStep } = header;
    const planes = header.interleave === "bip" ? 1 : bands;
    const end =
      offset +
      (planes - 1) * bandStep +
      (height - 1) * rowStep +
      Math.ceil((width * (bands / planes) * (header.storedBits ?? header.bitsPerSample)) / 8);
    if (end > file.source.size)
      throw badFile(
        `its .hdr claims ${width} × ${height} pixels, which take ${end} bytes, but it has ${file.source.size}`,
      );
    return new RawReader(file.source, header);
  },
};

export class RawReader extends TiledReader {
  readonly info: ImageInfo;
  readonly levels: readonly Level[];
  readonly storage: Storage;
  private readonly source: ByteSource;
  private readonly header: RawHeader;
  private readonly bits: number;

  constructor(source: ByteSource, header: RawHeader) {
    super();
    this.source = source;
    this.header = header;
    const { width, height, interleave, littleEndian, offset, rowStep, bandStep, declaration, storedBits, ...info } =
      header;
    this.bits = storedBits ?? info.bitsPerSample;
    this.info = { ...info, masked: false, colorModel: info.bands > 2 ? "bands" : "gray" };
    this.declaration = declaration;
    this.levels = [fullLevel(header.width, header.height)];
    this.storage = { format: header.interleave.toUpperCase(), compression: "none", blockSize: this.tileSize() };
  }

  override get hasSeparateBands(): boolean {
    return this.header.interleave !== "bip";
  }

  protected tileSize(_level = 0, bands: number = this.info.bands): readonly [number, number] {
    const width = Math.min(TILE_WIDTH, this.header.width);
    return [width, Math.min(128, Math.ceil(BAND_BYTES / (width * bands * bytesPerSample(this.info.type))))];
  }

  protected decodeTile(cell: Rect, level: number, context: ReadContext): Promise<Raster> {
    if (this.hasSeparateBands) return this.decodeBands(cell, level, context, everyBand(this.info));
    return filled(Raster.allocate(intersect(cell, this.bounds) as Rect, this.info), (tile) => this.readPlane(0, tile));
  }

  protected override decodeBands(
    cell: Rect,
    level: number,
    context: ReadContext,
    bands: readonly number[],
  ): Promise<Raster> {
    if (!this.hasSeparateBands) return super.decodeBands(cell, level, context, bands);
    const format = { type: this.info.type, bands: bands.length, masked: false };
    return filled(Raster.allocate(intersect(cell, this.bounds) as Rect, format), async (tile) => {
      if (bands.length === 1) return this.readPlane(bands[0], tile);
      using plane = Raster.allocate(tile, { ...format, bands: 1 });
      for (const [i, band] of bands.entries()) {
        await this.readPlane(band, plane);
        interleave(plane, i, tile);
      }
    });
  }

  protected override async prefetchTiles(
    cells: readonly Rect[],
    _level: number,
    prefetch: Prefetch,
    bands: readonly number[] = everyBand(this.info),
  ): Promise<void> {
    for (const cell of cells) {
      prefetch.check();
      for (const band of this.hasSeparateBands ? bands : [0])
        prefetch.fetch(this.source, this.runsOf(band, intersect(cell, this.bounds) as Rect));
    }
  }

  /** A run for each row, or one for all where they follow each other. */
  private runsOf(band: number, { x, y, width, height }: Rect): Run[] {
    const { offset, rowStep, bandStep } = this.header;
    const pixelBits = (this.hasSeparateBands ? 1 : this.info.bands) * this.bits;
    const length = Math.ceil((width * pixelBits) / 8);
    const position = offset + band * bandStep + y * rowStep + (x * pixelBits) / 8;
    if (rowStep === length) return [{ position, length: length * height }];
    return Array.from({ length: height }, (_, row) => ({ position: position + row * rowStep, length }));
  }

  private async readPlane(band: number, plane: Raster): Promise<void> {
    const { bits } = this;
    const rowBytes = Math.ceil((plane.width * plane.format.bands * bits) / 8);
    const bytes = bits < 8 ? Buffer.allocUnsafe(rowBytes * plane.height) : plane.bytes();
    for (const [i, { position, length }] of this.runsOf(band, plane).entries())
      await this.source.readInto(bytes.subarray(i * length, (i + 1) * length), position);
    if (bits < 8) unpack(bytes, rowBytes, bits, plane);
    else if (!this.header.littleEndian) swapBytes(bytes, bits / 8);
  }
}
