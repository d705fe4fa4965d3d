import { badFile, unsupported } from "../../base/errors.js";
import type { Rect } from "../../geo/rect.js";
import { type ByteSource, readBytes, readUpTo } from "../../io/byte-source.js";
import { Raster } from "../../raster/raster.js";
import type { ImageInfo } from "../../stages/image-info.js";
import { fullLevel, type Level } from "../../stages/levels.js";
import type { Prefetch } from "../../stages/prefetch.js";
import { decodedByGdal } from "../gdal/gdal-reader.js";
import { decodeJpeg, type JpegFrame, readJpegFrame } from "../jpeg-decoder.js";
import { decodeJpegRows, rowsInJpegPart } from "../jpeg-rows.js";
import { LayeredReader } from "../layered-reader.js";
import { CodecError, type Format, type Storage } from "../reader.js";
import { filled, TiledReader } from "../tiled-reader.js";
import { appendedMask } from "./jpeg-mask.js";

const END_OF_IMAGE = Buffer.from([0xff, 0xd9]);
/** Compressed data hardly ever ends with a run of zeros. */
const PADDED_END = Buffer.concat([Buffer.alloc(8), END_OF_IMAGE]);
const START_OF_SCAN = 0xda;
const MOST_SEGMENTS = 4096;
const LARGEST_FILE = 2 ** 30;
/** Each 8 × 8 block takes a bit or more. */
const MOST_PIXELS_IN_A_BYTE = 512;

export const jpeg: Format = {
  recognises: (head) => head.toString("hex", 0, 3) === "ffd8ff",

  async open(file) {
    const { source } = file;
    let frame: JpegFrame | undefined;
    let at = 2;
    for (let segments = 0; ; segments++) {
      const head = await readBytes(source, at, 10);
      if (segments > MOST_SEGMENTS) throw badFile("its JPEG header is damaged");
      // libjpeg only warns of stray bytes between segments.
      if (head[0] !== 0xff) {
        at += head.includes(0xff) ? head.indexOf(0xff) : head.length;
        continue;
      }
      if (head[1] === START_OF_SCAN) break;
      if (head[1] >> 4 === 0xc && ![0xc4, 0xc8, 0xcc].includes(head[1]))
        frame ??= readJpegFrame(Buffer.concat([Buffer.alloc(2), head]));
      at += head[1] === 0xff ? 1 : 2 + head.readUInt16BE(2);
    }
    if (!frame?.width || !frame.height) throw badFile("its JPEG header gives no size");
    const { width, height, bands, bits } = frame;
    if (![8, 12].includes(bits) || ![1, 3, 4].includes(bands))
      throw unsupported(`JPEG with ${bands} bands of ${bits} bits is not supported`);
    if (source.size > LARGEST_FILE)
      throw unsupported("a JPEG of over 1 GiB is not supported; convert it with gdal_translate -of COG");
    if (width * height > source.size * MOST_PIXELS_IN_A_BYTE)
      throw badFile(`its header claims ${width} × ${height} pixels, more than its data can hold`);
    // Cameras and GDAL put more after the image's end.
    const last = (bytes: number): Promise<Buffer> => readUpTo(source, Math.max(at, source.size - bytes), bytes);
    const tail = await last(256);
    const mask = await appendedMask(source, tail, width, height);
    if (!mask && !tail.includes(END_OF_IMAGE) && !(await last(2 ** 22)).includes(END_OF_IMAGE))
      throw badFile("it is cut short: its JPEG data has no end");
    const reader =
      bits === 8
        ? new JpegReader(source, frame, mask ? "mask" : tail.includes(PADDED_END) ? "padding" : undefined)
        : await decodedByGdal(file, "JPEG", new CodecError(`JPEG of ${bits} bits is not supported`), {});
    return mask ? new LayeredReader(reader, undefined, [mask]) : reader;
  },
};

class JpegReader extends TiledReader {
  readonly info: ImageInfo;
  readonly levels: readonly Level[];
  readonly storage: Storage;
  private readonly source: ByteSource;
  private readonly frame: JpegFrame;

  constructor(source: ByteSource, frame: JpegFrame, correction: string | undefined) {
    super();
    this.source = source;
    this.frame = frame;
    // CMYK becomes RGB, through an ink profile.
    const bands = Math.min(frame.bands, 3);
    this.info = {
      type: "uint8",
      bands,
      masked: false,
      bitsPerSample: 8,
      colorModel: bands === 1 ? "gray" : "rgb",
      lossy: true,
      correction,
    };
    this.levels = [fullLevel(frame.width, frame.height)];
    this.storage = { format: "JPEG", compression: "JPEG", blockSize: [frame.width, frame.height] };
  }

  protected tileSize(): readonly [number, number] {
    return [this.frame.width, rowsInJpegPart(this.frame.width * this.info.bands, this.frame.height)];
  }

  protected override async prefetchTiles(_cells: readonly Rect[], _level: number, prefetch: Prefetch): Promise<void> {
    prefetch.fetch(this.source, [{ position: 0, length: this.source.size }]);
  }

  protected async decodeTile(cell: Rect): Promise<Raster> {
    const { frame, info } = this;
    const data = await readBytes(this.source, 0, this.source.size);
    const height = Math.min(cell.height, frame.height - cell.y);
    return filled(Raster.allocate({ ...cell, height }, info), async (tile) => {
      if (height === frame.height && frame.bands === info.bands) await decodeJpeg(data, info.bands, tile.bytes());
      else (await decodeJpegRows(data, frame, cell.y, height, info.bands)).copy(tile.bytes());
    });
  }
}
