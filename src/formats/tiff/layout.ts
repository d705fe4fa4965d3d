import { badFile, unsupported } from "../../base/errors.js";
import type { SampleType } from "../../raster/sample-types.js";
import { packedBytes, readYCbCr, type YCbCr } from "./colour-spaces.js";
import type { Directory } from "./directory.js";
import { PHOTOMETRIC, TAG } from "./tags.js";

const JPEG = 7;
const LARGEST_SIDE = 2 ** 31 - 1;

/** How one directory's pixels are stored. A block is a tile or a strip. */
export interface Layout {
  readonly width: number;
  readonly height: number;
  readonly bands: number;
  readonly bits: number;
  readonly type: SampleType;
  readonly photometric: number;
  readonly compression: number;
  readonly predictor: number;
  /** 1 where the bands are interleaved. */
  readonly planes: number;
  readonly tiled: boolean;
  readonly blockWidth: number;
  readonly blockHeight: number;
  readonly blocksAcross: number;
  readonly blocksPerPlane: number;
  readonly blockRowBytes: number;
  /** A block, decompressed. */
  readonly blockBytes: number;
  /** For YCbCr that no JPEG decoder converts. */
  readonly yCbCr?: YCbCr;
  readonly littleEndian: boolean;
  /** Whether each byte of the data has its low bit first. */
  readonly bitsReversed: boolean;
  readonly jpegTables: Buffer;
  /** CCITT's T4Options, or the compression that wraps LERC. */
  readonly codecOptions: number;
}

export async function readLayout(directory: Directory): Promise<Layout> {
  const integer = async (tag: number, name: string, fallback: number, most: number): Promise<number> => {
    const value = await directory.number(tag, fallback);
    if (!Number.isInteger(value) || value < 1 || value > most)
      throw badFile(`its ${name} is ${value}; expected 1 to ${most}`);
    return value;
  };
  const width = await integer(TAG.width, "width", 0, LARGEST_SIDE);
  const height = await integer(TAG.height, "height", 0, LARGEST_SIDE);
  const bands = await integer(TAG.samplesPerPixel, "number of bands", 1, 4096);
  const bits = await integer(TAG.bitsPerSample, "number of bits in a sample", 1, 64);
  const tiled = directory.count(TAG.tileWidth) > 0;
  const blockWidth = tiled ? await integer(TAG.tileWidth, "tile width", 0, LARGEST_SIDE) : width;
  const blockHeight = tiled
    ? await integer(TAG.tileHeight, "tile height", 0, LARGEST_SIDE)
    : Math.min(height, await integer(TAG.rowsPerStrip, "strip height", height, 2 ** 32));
  const planes = (await directory.number(TAG.planarConfiguration, 1)) === 2 ? bands : 1;
  const blockRowBytes = Math.ceil((blockWidth * (bands / planes) * bits) / 8);
  if (new Set(await directory.numbers(TAG.bitsPerSample, 0, bands)).size > 1)
    throw unsupported("its bands differ in their number of bits");
  const blocksAcross = Math.ceil(width / blockWidth);
  const photometric = await directory.number(TAG.photometric, PHOTOMETRIC.minIsBlack);
  const compression = await directory.number(TAG.compression, 1);
  const isYCbCr =
    photometric === PHOTOMETRIC.yCbCr && bands === 3 && bits === 8 && (compression !== JPEG || planes > 1);
  const yCbCr = isYCbCr ? await readYCbCr(directory) : undefined;
  return {
    photometric,
    compression,
    yCbCr,
    blockBytes: yCbCr && planes === 1 ? packedBytes(yCbCr, blockWidth, blockHeight) : blockRowBytes * blockHeight,
    width,
    height,
    bands,
    bits,
    planes,
    tiled,
    blockWidth,
    blockHeight,
    blocksAcross,
    blockRowBytes,
    type: sampleType(bits, await directory.number(TAG.sampleFormat, 1)),
    predictor: await directory.number(TAG.predictor, 1),
    blocksPerPlane: blocksAcross * Math.ceil(height / blockHeight),
    littleEndian: directory.littleEndian,
    bitsReversed: (await directory.number(TAG.fillOrder, 1)) === 2,
    jpegTables: await directory.bytes(TAG.jpegTables),
    codecOptions: (await directory.numbers(TAG.lercParameters, 0, 2))[1] ?? (await directory.number(TAG.t4Options, 0)),
  };
}

/** The narrowest type that holds the samples. */
function sampleType(bits: number, format: number): SampleType {
  const family = { 1: "uint", 2: "int", 3: "float", 4: "uint" }[format];
  if (!family || (family === "float" && ![16, 24, 32, 64].includes(bits))) {
    throw unsupported(`its samples (${bits} bits, TIFF sample format ${format}) are not supported`);
  }
  return `${family}${Math.max(family === "float" ? 32 : 8, 2 ** Math.ceil(Math.log2(bits)))}` as SampleType;
}
