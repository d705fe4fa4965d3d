import { badArgument, SkyquiltError, unsupported } from "../../base/errors.js";
import { type Affine, apply, applyToBox, invert, isInvertible, scaling } from "../../geo/affine.js";
import type { Box } from "../../geo/rect.js";
import type { OutputFormat } from "../../render/encode/formats.js";
import { type RenderJob, sizeAtLevel } from "../../render/job.js";
import type { Pipelines } from "../../render/pipelines.js";
import { checkBox } from "../limits.js";
import type { Parameters } from "../parameters.js";
import { type Framing, frameCentre, frameRegion, METHODS, type Size } from "./geometry.js";
import { findSubject, type Subject } from "./subject.js";

const DEFAULT_SIDE = 300;
const FARTHEST_LEVEL = 40;
const FORMATS: Readonly<Record<string, OutputFormat>> = { jpeg: "jpeg", jpg: "jpeg", png: "png" };
const UNWRITABLE = /^(mr)?sid\d?$|^wbmp$/i;
const METHOD_NAMES = Object.fromEntries(METHODS.map((method) => [method, method]));

export function imageJob(query: Parameters, pipelines: Pipelines): RenderJob {
  const subject = findSubject(query, pipelines);
  const { sizeConstraint, jpegQuality } = subject.catalog;
  const framing = frame(query, subject);
  const { width, height } = framing;
  if (width > sizeConstraint.width || height > sizeConstraint.height) {
    throw new SkyquiltError(
      "bad-argument",
      `The picture would be ${width} × ${height}; expected at most ${sizeConstraint.width} × ${sizeConstraint.height}.`,
    );
  }
  if (UNWRITABLE.test(query.text("oif") ?? ""))
    throw unsupported(badArgument("oif", query.text("oif"), `one of ${Object.keys(FORMATS).join(", ")}`).message);
  const output = {
    format: query.choice("oif", FORMATS) ?? "jpeg",
    quality: query.whole("quality", 1, 100) ?? jpegQuality,
    background: query.colour("bg") ?? 0,
    transparent: false,
  };
  return { view: subject.view(framing), width, height, output };
}

function frame(query: Parameters, subject: Subject): Framing {
  const { sizeConstraint: most } = subject.catalog;
  const width = query.whole("wid", 1, most.width) ?? query.whole("width", 1, most.width);
  const height = query.whole("hei", 1, most.height) ?? query.whole("height", 1, most.height);
  const region = regionOf(query, subject);
  const centre = query.numbers("cp", 2, "two numbers: x,y");
  const level = query.whole("lev", -FARTHEST_LEVEL, FARTHEST_LEVEL);
  if (region || (!centre && level === undefined)) {
    const box = region ?? { minX: 0, minY: 0, maxX: subject.width, maxY: subject.height };
    const target = complete(width, height, (box.maxX - box.minX) / (box.maxY - box.minY));
    return frameRegion(box, target, query.choice("method", METHOD_NAMES) ?? "crop");
  }

  const whole = { width: sizeAtLevel(subject.width, level ?? 0), height: sizeAtLevel(subject.height, level ?? 0) };
  const target = centre || width || height ? complete(width, height, subject.width / subject.height) : whole;
  const [x, y] = centre
    ? apply(toPixels(query.boolean("geo"), subject), centre[0], centre[1])
    : [subject.width / 2, subject.height / 2];
  const framing = frameCentre(subject, [x / subject.width, y / subject.height], target, level ?? 0);
  checkBox(centre ? "cp" : "lev", query.text(centre ? "cp" : "lev"), framing.box, target.width, target.height);
  return framing;
}

/** In pixels of full resolution. */
function regionOf(query: Parameters, subject: Subject): Box | undefined {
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
  const { width, height } = subject.catalog.sizeConstraint;
  return checkBox(name, query.text(name), applyToBox(toPixels(isGeo, subject), box), width, height);
}

/** From map coordinates, or from fractions of the image. Without georeferencing, the map is the pixels, y upwards. */
function toPixels(isGeo: boolean | undefined, { width, height, transform }: Subject): Affine {
  if (!isGeo) return scaling(width, height);
  return invert(transform && isInvertible(transform) ? transform : [0, 1, 0, height, 0, -1]);
}

function complete(width: number | undefined, height: number | undefined, aspect: number): Size {
  if (width === undefined && height === undefined) return { width: DEFAULT_SIDE, height: DEFAULT_SIDE };
  // Rounding the derived side up leaves the given one to decide the scale.
  const derived = (side: number): number => Math.max(1, Math.ceil(side - 1e-6));
  return {
    width: width ?? derived((height as number) * aspect),
    height: height ?? derived((width as number) / aspect),
  };
}
