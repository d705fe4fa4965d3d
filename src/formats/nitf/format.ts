import { badFile, hasCode, quote, unsupported } from "../../base/errors.js";
import { sliceSource } from "../../io/byte-source.js";
import type { SampleType } from "../../raster/sample-types.js";
import type { Georeference } from "../../stages/georeference.js";
import type { ColorModel, ImageInfo } from "../../stages/image-info.js";
import { decodedByGdal } from "../gdal/gdal-reader.js";
import { type Container, openContainer } from "../jpeg2000/boxes.js";
import { heightOf, widthOf } from "../jpeg2000/codestream/canvas.js";
import { readColours } from "../jpeg2000/colours.js";
import { Jpeg2000Reader } from "../jpeg2000/jpeg2000-reader.js";
import { CodecError, type Format, type Reader } from "../reader.js";
import { type BlockCodec, BlockReader } from "./block-reader.js";
import { joinImages, type NitfImage } from "./joined-images.js";
import { jpegBlocks } from "./jpeg-blocks.js";
import { type Mask, readMask } from "./mask.js";
import { readPlace } from "./place.js";
import { type ImageSegment, isNitf, listImageSegments } from "./segment.js";
import { uncompressed } from "./uncompressed.js";
import { vectorQuantised } from "./vector-quantised.js";

type CodecMaker = (segment: ImageSegment, mask: Mask) => BlockCodec | Promise<BlockCodec>;

const CODECS: Readonly<Record<string, CodecMaker>> = {
  NC: uncompressed,
  NM: uncompressed,
  C3: jpegBlocks,
  M3: jpegBlocks,
  C4: vectorQuantised,
  M4: vectorQuantised,
};
const REFUSED: Readonly<Record<string, string>> = { 1: "bi-level", 2: "ARIDPCM", 5: "lossless JPEG" };
/** A chart has 216 colours, and the index after them is clear. */
const CHART_COLOURS = 216;

export const nitf: Format = {
  recognises: isNitf,

  async open(file) {
    const { source } = file;
    const [readFirst, ...others] = await listImageSegments(source);
    const segment = await readFirst();
    const place = await readPlace(segment, source);
    const reader = await openSegment(segment, place).catch((error) => {
      if (!(error instanceof CodecError)) throw error;
      return decodedByGdal(file, "NITF", error, place);
    });
    const colours: Readonly<Record<string, string>> = { R: "red", G: "green", B: "blue" };
    reader.declaration ??= { bands: segment.bands.map(({ role }) => ({ colour: colours[role] })) };
    const further: (NitfImage | undefined)[] = [];
    for (const read of file.joinsImages ? others : []) {
      try {
        const other = await read();
        further.push({ segment: other, reader: await openSegment(other, await readPlace(other, source)) });
      } catch (error) {
        if (!hasCode(error, "bad-file", "unsupported")) throw error;
        further.push(undefined);
      }
    }
    return further.length ? joinImages({ segment, reader }, further) : reader;
  },
};

async function openSegment(segment: ImageSegment, place: Georeference): Promise<Reader> {
  const { compression, bands } = segment;
  if (holdsJpeg2000(segment)) return openJpeg2000(segment, place);
  if (!Object.hasOwn(CODECS, compression)) {
    const name = compression === "I1" ? "downsampled JPEG" : (REFUSED[compression[1]] ?? "unknown");
    throw new CodecError(`its NITF compression, ${quote(compression)} (${name}), is not supported`);
  }
  if (!/^[BPRS]$/.test(segment.mode)) throw badFile(`its NITF field IMODE is ${quote(segment.mode)}`);
  const mask = await readMask(segment);
  const colours = coloursOf(segment);
  const noData = mask.padValue ?? clearIndex(bands[0].lookUpTables, colours.palette);
  const info: ImageInfo = {
    type: sampleTypeOf(segment),
    bands: bands.length,
    // Without a value to pad them with, blocks that are not stored need a mask to be clear.
    masked: mask.find !== undefined && noData === undefined,
    bitsPerSample: segment.usedBits,
    noData: noData === undefined ? undefined : [noData],
    lossy: compression.endsWith("3"),
    ...colours,
    ...place,
  };
  return new BlockReader(segment, info, await CODECS[compression](segment, mask));
}

export const holdsJpeg2000 = ({ compression }: ImageSegment): boolean => /^[CM]8$/.test(compression);

export async function containerIn(segment: ImageSegment): Promise<Container> {
  const { dataStart } = await readMask(segment);
  return openContainer(sliceSource(segment.data, dataStart, segment.data.size - dataStart), segment.hasLength);
}

async function openJpeg2000(segment: ImageSegment, place: Georeference): Promise<Reader> {
  const container = await containerIn(segment);
  const { image, components } = container.codestream.canvas;
  if (widthOf(image) !== segment.width || heightOf(image) !== segment.height)
    throw badFile(`its header claims ${segment.width} × ${segment.height} pixels, but its JPEG 2000 data does not`);
  const { info, channels } = await readColours(container);
  const colours = components.length === segment.bands.length && !info.palette ? coloursOf(segment) : {};
  const isYcc = channels.isYcc || (segment.representation === "YCbCr601" && components.length === 3);
  const described = { ...info, ...colours, bitsPerSample: Math.min(info.bitsPerSample, segment.usedBits), ...place };
  return new Jpeg2000Reader(
    container.codestream,
    described,
    { ...channels, isYcc },
    `${segment.format} with JPEG 2000`,
  );
}

function sampleTypeOf({ valueType, bits, compression }: ImageSegment): SampleType {
  if (!compression.startsWith("N")) return "uint8";
  if (valueType === "R" && (bits === 32 || bits === 64)) return `float${bits}`;
  if (!["INT", "SI", "B"].includes(valueType) || (bits > 32 && bits !== 64))
    throw unsupported(`its NITF samples, of type ${quote(valueType)} with ${bits} bits, are not supported`);
  return `${valueType === "SI" ? "int" : "uint"}${bits <= 8 ? 8 : bits <= 16 ? 16 : bits <= 32 ? 32 : 64}`;
}

function coloursOf(segment: ImageSegment): { colorModel: ColorModel; palette?: Uint8Array } {
  const { bands, representation, compression } = segment;
  const tables = bands[0].lookUpTables;
  if (bands.length === 1 && tables.length > 0 && segment.bits <= (tables.length < 3 ? 8 : 16)) {
    const [red, green, blue] = tables.length < 3 ? [tables[0], tables[0], tables[0]] : tables;
    const palette = new Uint8Array(4 * Math.max(256, red.length));
    for (let at = 0; at < red.length; at++) palette.set([red[at], green[at], blue[at], 255], 4 * at);
    return { colorModel: "palette", palette };
  }
  const roles = bands.map(({ role }) => role).join();
  const isRgb = /^R,G,B\b/.test(roles) || (representation === "YCbCr601" && !compression.startsWith("N"));
  return { colorModel: bands.length < 3 ? "gray" : isRgb ? "rgb" : "bands" };
}

/** As in GDAL, the first index that a palette leaves unused. */
function clearIndex(tables: readonly Buffer[], palette: Uint8Array | undefined): number | undefined {
  const entries = palette ? tables[0].length : Infinity;
  if (entries === CHART_COLOURS + 1 && tables.every((table) => table[CHART_COLOURS] === 0)) return CHART_COLOURS;
  return entries < 255 ? entries : undefined;
}
