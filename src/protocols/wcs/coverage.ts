// A layer as a coverage, and what both versions of GetCoverage come to.
import type { FastifyReply } from "fastify";
import { quote, SkyquiltError } from "../../base/errors.js";
import type { Engine } from "../../engine/engine.js";
import { type Crs, findCrsByCode } from "../../geo/crs.js";
import { allowsRawValues, refuseRawValues } from "../../layers/access.js";
import { type LayerMetadata, listedMetadata } from "../../layers/layer-metadata.js";
import type { Layer } from "../../layers/layers.js";
import { atTime, resampledBy } from "../../layers/selection.js";
import type { Resampling } from "../../raster/resampling.js";
import type { ImageInfo } from "../../stages/image-info.js";
import { type Frame, frameJob, nativeFrame, requireMetadata } from "../shared/layer-grid.js";
import { checkBox } from "../shared/limits.js";
import { badParameter, OwsError } from "../shared/ows-error.js";
import type { RequestContext } from "../shared/request-context.js";
import { selectedValues } from "../shared/selection.js";
import { describeLayer, sendValues, valuesJob } from "../shared/values.js";

export interface WcsCall {
  readonly engine: Engine;
  readonly reply: FastifyReply;
  readonly context: RequestContext;
  /** Where clients reach the service. */
  readonly url: string;
}

export interface Coverage {
  readonly metadata: LayerMetadata;
  /** As the request's style and expression have it. */
  readonly layer: Layer;
  readonly frame: Frame;
  readonly info: ImageInfo;
  /** Each is an XML name. */
  readonly bandNames: readonly string[];
}

export interface CoverageRequest {
  readonly frame: Frame;
  readonly time?: string;
  /** Counted from 0. */
  readonly bands?: readonly number[];
  readonly resampling?: Resampling;
}

/** An id is an XML name, and GDAL takes no space in one, so any other character is written as `_x0020_`. */
export function idOf({ name }: Layer): string {
  return name.replace(/^[^A-Za-z_]|[^\w.-]/g, (mark) => `_x${mark.charCodeAt(0).toString(16).padStart(4, "0")}_`);
}

export function findCoverage({ context }: WcsCall, id: string): Layer | undefined {
  const name = id.replace(/_x([\da-f]{4})_/g, (_, digits) => String.fromCharCode(Number.parseInt(digits, 16)));
  return context.findMapLayer(id) ?? context.findMapLayer(name);
}

export async function listedCoverages({ engine, context }: WcsCall): Promise<LayerMetadata[]> {
  const layers = context.listedLayers().filter(allowsRawValues);
  await engine.measure(layers, context.state);
  return listedMetadata(layers, context.state);
}

export async function coverageOf({ engine, reply, context }: WcsCall, named: Layer): Promise<Coverage> {
  refuseRawValues(named);
  const metadata = await requireMetadata(engine, named, context.state);
  const layer = selectedValues(named, context);
  const { info } = await describeLayer(engine, reply, layer, context.state);
  const given = Array.from({ length: info.bands }, (_, band) => info.bandNames?.[band] ?? "");
  const bandNames = given.map((name, band) =>
    /^[a-z_][\w.-]*$/i.test(name) && given.indexOf(name) === band ? name : `band${band + 1}`,
  );
  return { metadata, layer, info, bandNames, frame: nativeFrame(metadata) };
}

export async function sendCoverage(
  { engine, reply, context }: WcsCall,
  coverage: Coverage,
  asked: CoverageRequest,
): Promise<FastifyReply> {
  const { frame, time, bands, resampling } = asked;
  const { width, height } = frame;
  const most = coverage.layer.settings.sizeConstraint;
  if (!(width >= 1 && height >= 1 && width <= most.width && height <= most.height))
    throw new SkyquiltError(
      "bad-argument",
      `That is ${width} × ${height} pixels of ${quote(coverage.layer.name)}; expected at most ${most.width} × ${most.height}. Ask for a smaller part, or scale it.`,
    );
  checkBox("The box", Object.values(frame.box).join(), frame.box, width, height);
  const layer = resampledBy(atTime(coverage.layer, time), resampling);
  const described = await describeLayer(engine, reply, layer, context.state, bands);
  return sendValues(engine, reply, layer, valuesJob(frameJob(layer, frame), described));
}

export function checkFormat({ context: { query } }: WcsCall, code?: string): void {
  const format = query.text("FORMAT");
  if (format && !/tif/i.test(format)) throw badParameter("FORMAT", format, "GeoTIFF, or image/tiff", code);
}

export function crsIn({ context: { query } }: WcsCall, name: string, code?: string): Crs | undefined {
  const written = query.text(name);
  const crs = written === undefined ? undefined : findCrsByCode(written.trim());
  if (written !== undefined && !crs) throw badParameter(name, written, "a known code such as EPSG:4326", code);
  return crs;
}

export function resamplingIn({ context: { query } }: WcsCall, code?: string): Resampling | undefined {
  const written = query.text("INTERPOLATION");
  const kind = /nearest|linear|cubic/i.exec(written ?? "")?.[0].toLowerCase();
  if (written && !kind) throw badParameter("INTERPOLATION", written, "nearest neighbor, bilinear or bicubic", code);
  return (kind === "linear" ? "bilinear" : kind) as Resampling | undefined;
}

/** Each is a band's name or number, or a range of them as `first:last`. */
export function bandsAmong({ bandNames }: Coverage, list: string | undefined, code: string): number[] | undefined {
  const indexOf = (name: string): number => {
    const named = bandNames.findIndex((one) => one.toLowerCase() === name.trim().toLowerCase());
    const index = named >= 0 ? named : Number(/^\s*(?:b|band_?)?(\d+)\s*$/i.exec(name)?.[1]) - 1;
    if (index >= 0 && index < bandNames.length) return index;
    throw new OwsError(code, `No band is named ${quote(name)}; expected one of ${bandNames.join(", ")}.`, name);
  };
  const bands = list?.split(",").flatMap((part) => {
    const [first, last = first] = part.split(/[:/]/).map(indexOf);
    return Array.from({ length: Math.abs(last - first) + 1 }, (_, i) => first + i * Math.sign(last - first));
  });
  if (bands && bands.length > 2 * bandNames.length + 2)
    throw new OwsError(code, `${quote(list)} names each band too often.`);
  return bands;
}
