import { unsupported } from "../../base/errors.js";
import { decodeText } from "../../base/text.js";
import { readBytes } from "../../io/byte-source.js";
import type { ColorModel, ImageInfo } from "../../stages/image-info.js";
import type { Declaration } from "../meaning/declaration.js";
import { parseTiffMetadata } from "../meaning/gdal-xml.js";
import { parseNoData } from "../meaning/no-data.js";
import { CodecError } from "../reader.js";
import { type Directory, noneIfDamaged } from "./directory.js";
import type { Subimage } from "./subimage.js";
import { PHOTOMETRIC, TAG } from "./tags.js";

const PREMULTIPLIED_ALPHA = 1;
const STRAIGHT_ALPHA = 2;
const CMYK_INKS = 1;
const OTHER_COLOURS: Readonly<Record<number, string>> = { 6: "YCbCr of this kind", 8: "CIELab" };

/** What GDAL's own field says of the bands. */
export async function readDeclaration(directory: Directory, bands: number): Promise<Declaration | undefined> {
  if (!directory.count(TAG.gdalMetadata)) return undefined;
  const bytes = await directory.bytes(TAG.gdalMetadata).catch(noneIfDamaged);
  return parseTiffMetadata(decodeText(Buffer.from(bytes)).split("\0")[0], bands);
}

/** What the baseline fields say of the samples. */
export async function describe(
  directory: Directory,
  image: Subimage,
  inherited?: readonly number[],
): Promise<ImageInfo> {
  const { type, bands, bits, photometric, planes } = image.layout;
  const extras = await directory.numbers(TAG.extraSamples);
  const alpha = extras.findIndex((kind) => kind === PREMULTIPLIED_ALPHA || kind === STRAIGHT_ALPHA);
  const tagged = alpha >= 0 && extras.length < bands ? bands - extras.length + alpha : undefined;
  const isInks = photometric === PHOTOMETRIC.inks;
  if (
    isInks &&
    (bands - extras.length !== 4 ||
      !/^uint(8|16)$/.test(type) ||
      (await directory.number(TAG.inkSet, CMYK_INKS)) !== CMYK_INKS)
  )
    throw unsupported("its inks are not CMYK of up to 16 bits, which is not supported");
  const colours = photometric === PHOTOMETRIC.rgb ? 3 : 1;
  if (image.codec.name === "JPEG XL" && planes === 1 && bands !== colours + Number(tagged === colours))
    throw new CodecError("JPEG XL with interleaved bands other than colours and alpha is not supported");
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
    alphaBand: tagged ?? (isInks ? 3 : undefined),
    premultiplied: extras[alpha] === PREMULTIPLIED_ALPHA,
    noData: noData === undefined ? inherited : [noData],
    lossy: await isLossy(directory, image),
    correction: image.isMended ? "byte-count" : undefined,
  };
}

/** WebP is judged by its first block, and JPEG XL by GDAL's note. */
async function isLossy(directory: Directory, { codec }: Subimage): Promise<boolean | undefined> {
  if (codec.name === "JPEG XL") return !/>LOSSLESS</.test(await directory.text(TAG.gdalMetadata));
  if (codec.name !== "WebP") return codec.lossy;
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

function colorModelOf({ layout: { photometric, bands, planes, yCbCr }, codec }: Subimage): ColorModel {
  if (photometric === PHOTOMETRIC.minIsWhite) return "min-is-white";
  if (yCbCr || photometric === PHOTOMETRIC.inks) return "rgb";
  if (photometric === PHOTOMETRIC.rgb && bands >= 3) return "rgb";
  if (photometric === PHOTOMETRIC.yCbCr && codec.name === "JPEG" && planes === 1) return bands === 1 ? "gray" : "rgb";
  if (photometric <= PHOTOMETRIC.mask) return bands > 2 ? "bands" : "gray";
  throw new CodecError(
    `its TIFF colour space, ${OTHER_COLOURS[photometric] ?? `number ${photometric}`}, is not supported`,
  );
}
