// `export` and `exportImage`: a picture or values, of any box.
import { badArgument, SkyquiltError } from "../../base/errors.js";
import type { OutputFormat } from "../../encode/encoder.js";
import { LERC_TYPES } from "../../encode/lerc.js";
import { type Box, centreOf } from "../../geo/rect.js";
import { refuseRawValues } from "../../layers/access.js";
import type { ValuesJob } from "../../pipeline/job.js";
import { bytesPerSample, isFloat, type SampleType } from "../../raster/sample-types.js";
import { rangeOf } from "../../raster/values.js";
import { boxInCrs, type Frame, frameJob, pictureJob } from "../shared/layer-grid.js";
import { checkBox } from "../shared/limits.js";
import { longestSide } from "../shared/picture-formats.js";
import { publicUrl } from "../shared/public-url.js";
import { sendPicture } from "../shared/send-picture.js";
import { describeLayer, sendValues, valuesJob } from "../shared/values.js";
import type { Call } from "./call.js";
import { boxOfGeometry, crsParameter, envelopeOf, geometryParameter } from "./geometry.js";
import { noDataOf, type Selection, selectionOf } from "./selection.js";

const USUAL_SIDE = 400;
/** In Esri's scales, an inch has this many pixels. */
export const DPI = 96;

const FORMATS: Readonly<Record<string, OutputFormat | "lerc">> = {
  ...{ jpgpng: "jpeg-png", png: "png", png8: "png", png24: "png", png32: "png", jpg: "jpeg", jpeg: "jpeg" },
  ...{ gif: "gif", bmp: "bmp", webp: "webp", tiff: "tiff", tif: "tiff", lerc: "lerc" },
};
export const PIXEL_TYPES: Readonly<Record<string, SampleType>> = {
  ...{
    u8: "uint8",
    s8: "int8",
    u16: "uint16",
    s16: "int16",
    u32: "uint32",
    s32: "int32",
    f32: "float32",
    f64: "float64",
  },
};

/** Esri has no integers of 64 bits. */
export function servedType(type: SampleType): SampleType {
  return LERC_TYPES.includes(type) ? type : "float64";
}

export function scaleOf(resolution: number, { metresPerUnit }: Frame["crs"]): number {
  return (resolution * metresPerUnit * DPI) / 0.0254;
}

export async function exportImage(call: Call): Promise<object | undefined> {
  const { engine, reply, query, context, type } = call;
  const isImage = type === "ImageServer";
  const format = query.choice("format", FORMATS) ?? (isImage ? "jpeg-png" : "png");
  if (format === "lerc" && !isImage) throw badArgument("format", "lerc", "a picture's; the ImageServer has values");
  const selection = selectionOf(call, isImage && (format === "tiff" || format === "lerc"));
  const frame = frameOf(call, format === "lerc" ? "tiff" : format);
  if (format === "lerc" && selection.isPainted)
    throw new SkyquiltError(
      "bad-argument",
      "LERC holds values, and that rendering rule gives colours; ask for another format.",
    );
  if (!selection.isPainted) refuseRawValues(call.layer);
  if (query.text("f")?.toLowerCase() !== "image") return description(call, frame);

  if (!selection.isPainted)
    await sendValues(engine, reply, call.layer, await valuesOf(call, selection, frame, format === "lerc"));
  else {
    const isHidden = !isImage && /^\s*((hide|exclude):(.*,)?\s*0\b|show:\s*-1\s*$)/i.test(query.text("layers") ?? "");
    const layer = isHidden
      ? { ...selection.layer, choices: selection.layer.choices.map((one) => ({ ...one, time: [] })) }
      : selection.layer;
    const output = {
      format: format as OutputFormat,
      quality: Math.max(1, query.integer("compressionQuality", 0, 100) ?? layer.settings.jpegQuality),
      background: 0xffffff,
      transparent: isImage
        ? format !== "tiff" || !!query.boolean("transparent")
        : (query.boolean("transparent") ?? format === "jpeg-png"),
    };
    await sendPicture(engine, reply, pictureJob(layer, frame, output, context.state));
  }
  return undefined;
}

async function valuesOf(call: Call, { layer, bands }: Selection, frame: Frame, isLerc: boolean): Promise<ValuesJob> {
  const { engine, reply, query, context } = call;
  const job = valuesJob(frameJob(layer, frame), await describeLayer(engine, reply, layer, context.state, bands));
  const { meaning } = job;
  const type =
    (/^unknown$/i.test(query.text("pixelType") ?? "") ? undefined : query.choice("pixelType", PIXEL_TYPES)) ??
    servedType(meaning.type);
  const [least, most] = rangeOf(type);
  const given = noDataOf(call)?.slice(0, 1) ?? meaning.noData;
  const noData = given?.every((value) => isFloat(type) || (Number.isInteger(value) && value >= least && value <= most))
    ? given
    : undefined;
  const converted = type !== meaning.type && { type, bitsPerSample: 8 * bytesPerSample(type), palette: undefined };
  // A band that is asked for by itself is read as a band.
  const lone = meaning.bands === 1 && { alphaBand: undefined };
  const tolerance = query.parsed("compressionTolerance", "a number from 0 up", (text) =>
    Number(text) >= 0 && Number(text) < 1e30 ? Number(text) : undefined,
  );
  return {
    ...job,
    meaning: { ...meaning, ...converted, ...lone, noData },
    lerc: isLerc ? { tolerance: tolerance ?? 0 } : undefined,
  };
}

function frameOf({ query, layer, frame: own }: Call, format: OutputFormat): Frame {
  const most = (["width", "height"] as const).map((side) => longestSide(side, [layer], format));
  const expected = `width,height, up to ${most}`;
  const [width, height] =
    query.numbers("size", 2, expected)?.map(Math.round) ?? most.map((side) => Math.min(side, USUAL_SIDE));
  if (!(width >= 1 && height >= 1 && width <= most[0] && height <= most[1]))
    throw badArgument("size", query.text("size"), expected);

  const given = geometryParameter(query, "bbox", crsParameter(query, "bboxSR") ?? own.crs);
  const crs = crsParameter(query, "imageSR") ?? given?.crs ?? own.crs;
  const checked = (box: Box): Box => checkBox("bbox", query.text("bbox"), box, width, height);
  const box = checked(
    given ? boxInCrs(checked(boxOfGeometry(given)), given.crs, crs) : boxInCrs(own.box, own.crs, crs),
  );
  const [across, down] = [(box.maxX - box.minX) / width, (box.maxY - box.minY) / height];
  const size = Math.max(across, down);
  // A box that is square but for rounding stays as it is, so that it can still be the files' own grid.
  if (query.boolean("adjustAspectRatio") === false || Math.abs(across - down) * Math.max(width, height) < 0.01 * size)
    return { crs, box, width, height };
  const [[x, y], halfWidth, halfHeight] = [centreOf(box), (size * width) / 2, (size * height) / 2];
  return {
    crs,
    width,
    height,
    box: checked({ minX: x - halfWidth, minY: y - halfHeight, maxX: x + halfWidth, maxY: y + halfHeight }),
  };
}

function description(
  { reply: { request }, query, context, layer, type }: Call,
  { crs, box, width, height }: Frame,
): object {
  const kept = query.pairs.filter(([name]) => !/^(f|callback|_)$/i.test(name));
  // esri-leaflet adds ?token= to the end, where the last parameter takes it in.
  const search = new URLSearchParams([...kept, ["f", "image"], ["_", ""]] as [string, string][]);
  const service = `${publicUrl(request, context.state.settings)}/arcgis/rest/services/${encodeURIComponent(layer.name)}/${type}`;
  return {
    href: `${service}/export?${search}`,
    width,
    height,
    extent: envelopeOf(box, crs),
    scale: scaleOf((box.maxX - box.minX) / width, crs),
  };
}
