// GetCoverage in WCS 2.0.1.
import type { FastifyReply } from "fastify";
import { quote, unsupported } from "../../base/errors.js";
import { parseDecimal } from "../../base/text.js";
import { boxInCrs, type Frame, frameAt, snappedTo } from "../shared/layer-grid.js";
import { OwsError } from "../shared/ows-error.js";
import type { Parameters } from "../shared/parameters.js";
import { bandsAmong, checkFormat, coverageOf, crsIn, resamplingIn, sendCoverage, type WcsCall } from "./coverage.js";
import { layerWithId } from "./version-2.js";

type Axis = "x" | "y" | "time";

/** Users guess these. */
const AXES: readonly (readonly [Axis, RegExp])[] = [
  ["x", /^(x|e|i|long?|longitude|easting)$/i],
  ["y", /^(y|n|j|lat|latitude|northing)$/i],
  ["time", /^(t|time|date|ansi|unix|phenomenontime)$/i],
];

const refusal = (code: string, message: string, locator: string): OwsError =>
  new OwsError(code, message, locator, "not-found");

export async function getCoverage(call: WcsCall): Promise<FastifyReply> {
  const { query } = call.context;
  const coverage = await coverageOf(call, layerWithId(call, query.text("COVERAGEID")));
  const { frame: own, metadata } = coverage;
  checkFormat(call);
  if (query.text("MEDIATYPE"))
    throw unsupported("A multipart answer is not provided; leave out MEDIATYPE for a plain GeoTIFF.");
  const subsetCrs = crsIn(call, "SUBSETTINGCRS", "SubsettingCrs-NotSupported") ?? own.crs;
  const crs = crsIn(call, "OUTPUTCRS", "OutputCrs-NotSupported") ?? subsetCrs;
  const subsets = byAxis(query.all("SUBSET"), "InvalidAxisLabel");
  const whole = boxInCrs(own.box, own.crs, subsetCrs);
  const [[minX, maxX], [minY, maxY]] = [
    trimmed(subsets.get("x"), whole.minX, whole.maxX),
    trimmed(subsets.get("y"), whole.minY, whole.maxY),
  ];
  const isCut = subsets.has("x") || subsets.has("y");
  const box = isCut ? boxInCrs({ minX, minY, maxX, maxY }, subsetCrs, crs) : boxInCrs(own.box, own.crs, crs);
  const native = crs.id === own.crs.id ? snappedTo(own, box) : frameAt(metadata, crs, box);
  const size = scaledSize(query, native);
  return sendCoverage(call, coverage, {
    frame: size ? { crs, box, ...size } : native,
    time: subsets
      .get("time")
      ?.map((end) => (end === "*" ? ".." : end))
      .join("/"),
    bands: bandsAmong(coverage, query.text("RANGESUBSET"), "NoSuchField"),
    resampling: resamplingIn(call, "InterpolationMethodNotSupported"),
  });
}

/** Each is `axis(a,b)`. The axis may be a URI, and in an early draft's form a CRS follows it. */
function byAxis(terms: readonly string[], code: string): Map<Axis, string[]> {
  const found = new Map<Axis, string[]>();
  for (const term of terms) {
    const [, label = term, inner] = /^([^(,]*)(?:,[^(]*)?\(([^()]*)\)\s*$/.exec(term) ?? [];
    const axis = AXES.find(([, names]) => names.test(label.trim().split("/").at(-1) as string))?.[0];
    if (!axis || inner === undefined || found.has(axis))
      throw refusal(code, `${quote(term)} names no axis, or one twice; expected x(…), y(…) or time(…).`, label);
    found.set(
      axis,
      inner.split(",").map((end) => end.replace(/["']/g, "").trim()),
    );
  }
  return found;
}

function trimmed(ends: readonly string[] | undefined, least: number, most: number): [low: number, high: number] {
  if (!ends) return [least, most];
  const [low, high = low] = ends.map((end, i) =>
    end === "*" ? [least, most][i] : parseDecimal(end.replace(/e /i, "e+")),
  );
  if (ends.length > 2 || !(low <= high))
    throw refusal(
      "InvalidSubsetting",
      `The subset ${quote(ends.join())} is not two numbers, the lower first.`,
      "subset",
    );
  return [low, high];
}

/** A factor below 1 gives fewer pixels. */
function scaledSize(query: Parameters, native: Frame): Pick<Frame, "width" | "height"> | undefined {
  const given = ["SCALEFACTOR", "SCALEAXES", "SCALESIZE", "SCALEEXTENT"].filter((name) => query.text(name));
  const [name] = given;
  if (!name) return undefined;
  const text = query.all(name).join();
  const terms = name === "SCALEFACTOR" ? [`x(${text})`, `y(${text})`] : text.split(/(?<=\))\s*,/);
  const values = byAxis(terms, "ScaleAxisUndefined");
  const [width, height] = [native.width, native.height].map((side, i) => {
    const [value, last] =
      values
        .get(i ? "y" : "x")
        ?.join()
        .split(/[:,]/)
        .map(parseDecimal) ?? [];
    const pixels =
      value === undefined
        ? side
        : name === "SCALESIZE"
          ? value
          : name === "SCALEEXTENT"
            ? last - value + 1
            : value * side;
    if (!(pixels > 0) || given.length > 1)
      throw refusal(
        "InvalidScaleFactor",
        `${name} is ${quote(text)}; expected numbers above 0, and one kind of scaling.`,
        name,
      );
    return Math.max(1, Math.round(pixels));
  });
  return { width, height };
}
