import { badFile, unsupported } from "../../base/errors.js";
import type { Rect } from "../../geo/rect.js";
import { type ByteSource, readBytes, readUpTo } from "../../io/byte-source.js";
import { Raster } from "../../raster/raster.js";
import { swapBytes } from "../../raster/sample-types.js";
import type { ImageInfo } from "../../stages/image-info.js";
import { fullLevel, type Level } from "../../stages/levels.js";
import type { Prefetch } from "../../stages/prefetch.js";
import type { ReadContext } from "../../stages/read-context.js";
import { type Chunks, chunksOf, inflated, LARGEST_HELD, rowsInBand, Sequence } from "../byte-stream.js";
import type { Format, Storage } from "../reader.js";
import { filled, TiledReader } from "../tiled-reader.js";
import { unpack } from "../unpack.js";
import { interlacedRows, type PngShape, plainRows } from "./png-rows.js";

/** By colour type: the bands, and the depths that are allowed. */
const COLOURS: Readonly<Record<number, readonly [number, readonly number[]]>> = {
  0: [1, [1, 2, 4, 8, 16]],
  2: [3, [8, 16]],
  3: [1, [1, 2, 4, 8]],
  4: [2, [8, 16]],
  6: [4, [8, 16]],
};
const INDEXED = 3;
const MOST_CHUNKS = 4096;
const GREATEST_RATIO = 1100;

export const png: Format = {
  recognises: (head) => head.toString("hex", 0, 8) === "89504e470d0a1a0a",

  async open({ source }) {
    const head = await readBytes(source, 0, 33);
    const [width, height, bits, colourType, isInterlaced] = [
      head.readUInt32BE(16),
      head.readUInt32BE(20),
      head[24],
      head[25],
      head[28] === 1,
    ];
    const [bands, depths] = COLOURS[colourType] ?? [0, []];
    if (head.toString("latin1", 12, 16) !== "IHDR" || !width || !height || !depths.includes(bits))
      throw badFile("its PNG header is damaged");
    const rowBytes = Math.ceil((width * bands * bits) / 8);
    if (rowBytes * height > source.size * GREATEST_RATIO)
      throw badFile(`its header claims ${width} × ${height} pixels, more than its data can hold`);
    if (rowBytes * (isInterlaced ? height : 64) > LARGEST_HELD)
      throw unsupported(
        `it is too large for ${isInterlaced ? "an interlaced" : "a"} PNG; convert it with gdal_translate -of COG`,
      );

    const tables = new Map<string, Buffer>();
    let at = head.length;
    for (let count = 0; ; count++) {
      const [name, length] = await chunkAt(source, at);
      if (name === "IDAT") break;
      if (count > MOST_CHUNKS) throw badFile("its PNG header is damaged");
      if (name === "PLTE" || name === "tRNS") tables.set(name, await readBytes(source, at + 8, Math.min(length, 768)));
      at += length + 12;
    }
    if (!(await readUpTo(source, Math.max(at, source.size - 4096), 4096)).includes("IEND"))
      throw badFile("it is cut short: its PNG data has no end");

    const info = describe(colourType, bands, bits, tables.get("PLTE"), tables.get("tRNS"));
    const shape = { width, height, pixelBits: bands * bits };
    const start = (): Chunks => (isInterlaced ? interlacedRows : plainRows)(inflated(imageData(source, at)), shape);
    return new PngReader(source, info, shape, new Sequence(start, rowBytes * height));
  },
};

async function chunkAt(source: ByteSource, at: number): Promise<[name: string, length: number]> {
  const head = await readBytes(source, at, 8);
  return [head.toString("latin1", 4), head.readUInt32BE(0)];
}

async function* imageData(source: ByteSource, first: number): Chunks {
  for (let at = first; ; ) {
    const [name, length] = await chunkAt(source, at);
    if (name !== "IDAT") return;
    yield* chunksOf(source, at + 8, length);
    at += length + 12;
  }
}

function describe(colourType: number, bands: number, bits: number, colours?: Buffer, transparency?: Buffer): ImageInfo {
  const format = { type: bits === 16 ? "uint16" : "uint8", bands, masked: false, bitsPerSample: bits } as const;
  if (colourType === INDEXED) {
    if (!colours || colours.length < 3) throw badFile("it has no palette");
    const channel = (index: number, i: number): number =>
      i === 3 ? (transparency?.[index] ?? 255) : colours[index * 3 + i];
    const palette = new Uint8Array(4 * Math.floor(colours.length / 3)).map((_, i) => channel(i >> 2, i % 4));
    return { ...format, colorModel: "palette", palette };
  }
  const alphaBand = bands % 2 === 0 ? bands - 1 : undefined;
  const hasKey = alphaBand === undefined && transparency?.length === 2 * bands;
  const noData = hasKey ? Array.from({ length: bands }, (_, band) => transparency.readUInt16BE(2 * band)) : undefined;
  return { ...format, colorModel: bands < 3 ? "gray" : "rgb", alphaBand, noData };
}

class PngReader extends TiledReader {
  readonly info: ImageInfo;
  readonly levels: readonly Level[];
  readonly storage: Storage;
  private readonly source: ByteSource;
  private readonly shape: PngShape;
  private readonly rows: Sequence;

  constructor(source: ByteSource, info: ImageInfo, shape: PngShape, rows: Sequence) {
    super();
    this.source = source;
    this.info = info;
    this.shape = shape;
    this.rows = rows;
    this.levels = [fullLevel(shape.width, shape.height)];
    this.storage = { format: "PNG", compression: "Deflate", blockSize: [shape.width, shape.height] };
  }

  protected tileSize(): readonly [number, number] {
    const { width, height, pixelBits } = this.shape;
    return [width, rowsInBand(width * Math.ceil(pixelBits / 8), height)];
  }

  /** Rows are decoded from the top, and are taken to compress alike. */
  protected override async prefetchTiles(cells: readonly Rect[], _level: number, prefetch: Prefetch): Promise<void> {
    const { y, height } = cells[cells.length - 1];
    const share = Math.min(1, (y + height) / this.shape.height);
    prefetch.fetch(this.source, [{ position: 0, length: Math.ceil(share * this.source.size) }]);
  }

  protected decodeTile(cell: Rect, _level: number, { check }: ReadContext): Promise<Raster> {
    const { width, height, pixelBits } = this.shape;
    const rowBytes = Math.ceil((width * pixelBits) / 8);
    return filled(
      Raster.allocate({ ...cell, height: Math.min(cell.height, height - cell.y) }, this.info),
      async (tile) => {
        const bytes = pixelBits < 8 ? Buffer.allocUnsafe(rowBytes * tile.height) : tile.bytes();
        await this.rows.readInto(bytes, cell.y * rowBytes, check);
        if (pixelBits < 8) unpack(bytes, rowBytes, pixelBits, tile);
        else swapBytes(bytes, this.info.bitsPerSample / 8);
      },
    );
  }
}
