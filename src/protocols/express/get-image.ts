import { badArgument, quote, SkyquiltError, unsupported } from "../../base/errors.js";
import type { Output, OutputFormat } from "../../encode/encoder.js";
import { apply, applyToBox } from "../../geo/affine.js";
import type { Box } from "../../geo/rect.js";
import type { Layer } from "../../layers/layers.js";
import { outputFor } from "../../layers/selection.js";
import { watermarkOf } from "../../layers/watermark.js";
import { type RenderJob, sizeAtLevel } from "../../pipeline/job.js";
import { checkBox } from "../shared/limits.js";
import type { Parameters } from "../shared/parameters.js";
import { longestSide } from "../shared/picture-formats.js";
import type { RequestContext } from "../shared/request-context.js";
import { type Framing, frameCentre, frameRegion, METHODS, type Size } from "./geometry.js";
import { drawnSubject, type Subject, toPixels } from "./subject.js";

const DEFAULT_SIDE = 300;
const FARTHEST_LEVEL = 40;
const FORMATS: Readonly<Record<string, OutputFormat>> = {
  jpeg: "jpeg",
  jpg: "jpeg",
  png: "png",
  gif: "gif",
  webp: "webp",
  bmp: "bmp",
  tiff: "tiff",
  tif: "tiff",
  geotiff: "tiff",
};
const METHOD_NAMES = Object.fromEntries(METHODS.map((method) => [method, method]));
const THUMBS = Object.entries({ small: 32, medium: 64, large: 128 }).map(([name, side]) => ({
  name,
  width: side,
  height: side,
}));

export function imageJob(query: Parameters, context: RequestContext): RenderJob {
  const subject = drawnSubject(query, context);
  const layers = [subject.layer];
  const output = outputOf(context, subject.layer);
  const framing = frame(query, subject);
  const { width, height } = framing;
  const [widest, tallest] = [longestSide("width", layers, output.format), longestSide("height", layers, output.format)];
  if (width > widest || height > tallest)
    throw new SkyquiltError(
      "bad-argument",
      `The picture would be ${width} × ${height}; expected at most ${widest} × ${tallest}.`,
    );
  return { view: subject.view(framing), width, height, output, watermark: watermarkOf(layers) };
}

export function thumbnailJob(query: Parameters, context: RequestContext): RenderJob {
  const subject = drawnSubject(query, context);
  const specs = Object.fromEntries(
    [...THUMBS, ...subject.layer.settings.thumbSpecs].map((spec) => [spec.name.toLowerCase(), spec]),
  );
  const { width, height } = query.choice("thumbspec", specs) ?? specs.main ?? specs.medium;
  const framing = frameRegion(wholeOf(subject), { width, height }, "scale");
  return {
    view: subject.view(framing),
    width: framing.width,
    height: framing.height,
    output: outputOf(context, subject.layer),
  };
}

function outputOf({ query, state }: RequestContext, layer: Layer): Output {
  const asked = query.text("oif") ?? "";
  const reason = /^((mr)?sid|mg)\d?$/i.test(asked)
    ? "only LizardTech's own encoder writes MrSID"
    : /^(wbmp|jp2)$/i.test(asked) && "that format is not written";
  if (reason)
    throw unsupported(`oif is ${quote(asked)}, but ${reason}; expected one of ${Object.keys(FORMATS).join(", ")}`);
  return outputFor(
    [layer],
    {
      format: query.choice("oif", FORMATS) ?? (layer.holdsHeights ? "png" : "jpeg"),
      quality: query.integer("quality", 1, 100) ?? layer.settings.jpegQuality,
      background: query.colour("bg") ?? 0,
      transparent: query.boolean("transparent") ?? false,
    },
    state,
  );
}

export function wholeOf({ width, height }: Size): Box {
  return { minX: 0, minY: 0, maxX: width, maxY: height };
}

function frame(query: Parameters, subject: Subject): Framing {
  const region = regionOf(query, subject);
  const centre = query.numbers("cp", 2, "two numbers: x,y");
  const level = query.integer("lev", -FARTHEST_LEVEL, FARTHEST_LEVEL);
  if (region || (!centre && level === undefined)) {
    const box = region ?? wholeOf(subject);
    const target = targetOf(query, subject, (box.maxX - box.minX) / (box.maxY - box.minY));
    return frameRegion(box, target, query.choice("method", METHOD_NAMES) ?? "crop");
  }

  const whole = { width: sizeAtLevel(subject.width, level ?? 0), height: sizeAtLevel(subject.height, level ?? 0) };
  const target = targetOf(query, subject, subject.width / subject.height, centre ? undefined : whole);
  const [x, y] = centre
    ? apply(toPixels(query.boolean("geo"), subject), centre[0], centre[1])
    : [subject.width / 2, subject.height / 2];
  const framing = frameCentre(subject, [x / subject.width, y / subject.height], target, level ?? 0);
  checkBox(centre ? "cp" : "lev", query.text(centre ? "cp" : "lev"), framing.box, target.width, target.height);
  return framing;
}

/** In pixels of full resolution. */
export function regionOf(query: Parameters, subject: Subject): Box | undefined {
  const name = query.text("georgn") ? "georgn" : "rgn";
  const edges = query.numbers(name, 4, "four numbers: left,top,right,bottom");
  if (!edges) return undefined;
  const [left, top, right, bottom] = edges;
  const isGeo = name === "georgn" || query.boolean("geo");
  const box = isGeo
    ? { minX: left, minY: Math.min(top, bottom), maxX: right, maxY: Math.max(top, bottom) }
    : { minX: left, minY: top, maxX: right, maxY: bottom };
  if (!(box.minX < box.maxX && box.minY < box.maxY))
    throw badArgument(name, query.text(name), "left,top,right,bottom of a region that is not empty");
  const { width, height } = subject.layer.settings.sizeConstraint;
  return checkBox(name, query.text(name), applyToBox(toPixels(isGeo, subject), box), width, height);
}

/** The box that was asked for. A side that is left out follows from `aspect`. */
export function targetOf(
  query: Parameters,
  { layer }: Subject,
  aspect: number,
  fallback: Size = { width: DEFAULT_SIDE, height: DEFAULT_SIDE },
): Size {
  const { sizeConstraint: most } = layer.settings;
  const width = query.integer("wid", 1, most.width) ?? query.integer("width", 1, most.width);
  const height = query.integer("hei", 1, most.height) ?? query.integer("height", 1, most.height);
  if (width === undefined && height === undefined) return fallback;
  // Rounding the derived side up leaves the given one to decide the scale.
  const derived = (side: number): number => Math.max(1, Math.ceil(side - 1e-6));
  return {
    width: width ?? derived((height as number) * aspect),
    height: height ?? derived((width as number) / aspect),
  };
}
