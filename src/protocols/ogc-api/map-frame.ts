// Where a map lies and how large it is. Each parameter is optional.
import { badArgument, quote, SkyquiltError } from "../../base/errors.js";
import { parseDecimal } from "../../base/text.js";
import { type Crs, findCrsByCode, getCrs } from "../../geo/crs.js";
import { type Box, centreOf, type Point } from "../../geo/rect.js";
import { groundMetresPerUnit, projector } from "../../geo/reproject.js";
import type { LayerMetadata } from "../../layers/layer-metadata.js";
import { boxInCrs, type Frame, frameAt, inAxisOrder, nativeFrame, pixelSizesOf } from "../shared/layer-grid.js";
import { checkBox } from "../shared/limits.js";
import type { Parameters } from "../shared/parameters.js";

const USUAL_SIDE = 1024;
const STANDARD_MILLIMETRES = 0.28;
const AXES: readonly (readonly [string, RegExp])[] = [
  ["x", /^(x|e|long?|longitude|easting)$/i],
  ["y", /^(y|n|lat|latitude|northing)$/i],
  ["time", /^(t|time|datetime)$/i],
];

export function subsetsIn(query: Parameters): Map<string, string[]> {
  const found = new Map<string, string[]>();
  for (const term of query.all("subset").flatMap((list) => list.split(/(?<=\))\s*,/))) {
    const [, label = "", inner = ""] = /^\s*(\w+)\((.*)\)\s*$/.exec(term) ?? [];
    const axis = AXES.find(([, names]) => names.test(label))?.[0];
    const ends = Array.from(inner.matchAll(/"([^"]*)"|[^:"\s]+/g), (end) => end[1] ?? end[0]);
    if (!axis || found.has(axis) || ![1, 2].includes(ends.length))
      throw badArgument("subset", term, 'each axis once, as Lon(a:b), Lat(a:b), E(a:b), N(a:b) or time("a":"b")');
    found.set(axis, ends);
  }
  return found;
}

export function mapFrame(query: Parameters, metadata: LayerMetadata): Frame {
  const crs = crsIn(query, "crs");
  const own = nativeFrame(metadata);
  const positive = (name: string): number | undefined =>
    query.parsed(name, "a number above 0", (text) => (parseDecimal(text) > 0 ? parseDecimal(text) : undefined));
  const [width, height] = ["width", "height"].map((name) => query.integer(name, 1, 2 ** 31));
  const [scale, millimetres = STANDARD_MILLIMETRES] = [positive("scale-denominator"), positive("mm-per-pixel")];
  const [given, centre] = [boxIn(query, own, crs), centreIn(query, crs)];
  if (given && (centre || (scale && (width || height))))
    throw new SkyquiltError(
      "bad-argument",
      "A box leaves no room for center, nor for both a size and scale-denominator.",
    );
  const whole =
    given ??
    (crs.geographic ? metadata.lonLat : (metadata.extent.boxes.get(crs.id) ?? boxInCrs(own.box, own.crs, crs)));
  const [x, y] = centre ?? centreOf(whole);
  // The scale holds at the map's middle, along both axes.
  const squeeze = crs.geographic ? Math.max(0.01, Math.cos((y * Math.PI) / 180)) : 1;
  const around = { minX: x - 0.5, minY: y - 0.5, maxX: x + 0.5, maxY: y + 0.5 };
  const [finest] = pixelSizesOf(frameAt(metadata, crs, whole));
  const down = scale
    ? (scale * millimetres) / 1000 / (crs.geographic ? crs.metresPerUnit : groundMetresPerUnit(around, crs))
    : finest;
  const across = down / squeeze;
  const checked = (frame: Frame): Frame => ({
    ...frame,
    box: checkBox("The box", Object.values(frame.box).join(), frame.box, frame.width, frame.height),
  });

  if (centre || (scale && (width || height))) {
    const size = { width: width ?? height ?? USUAL_SIDE, height: height ?? width ?? USUAL_SIDE };
    const [halfWidth, halfHeight] = [(across * size.width) / 2, (down * size.height) / 2];
    return checked({
      crs,
      ...size,
      box: { minX: x - halfWidth, minY: y - halfHeight, maxX: x + halfWidth, maxY: y + halfHeight },
    });
  }
  const [columns, rows] = [(whole.maxX - whole.minX) / across, (whole.maxY - whole.minY) / down];
  const factor = width
    ? width / columns
    : height
      ? height / rows
      : scale
        ? 1
        : Math.min(1, USUAL_SIDE / Math.max(columns, rows));
  const scaled = (side: number): number => Math.max(1, Math.round(side * factor));
  return checked({ crs, box: whole, width: width ?? scaled(columns), height: height ?? scaled(rows) });
}

function crsIn(query: Parameters, name: string): Crs {
  const parse = (text: string): Crs | undefined => findCrsByCode(text.replace(/^[[<]|[\]>]$/g, ""));
  return query.parsed(name, "a known CRS, as a URI or such as [EPSG:3857]", parse) ?? getCrs("CRS:84");
}

function boxIn(query: Parameters, own: Frame, crs: Crs): Box | undefined {
  const [written, subsets] = [query.text("bbox"), subsetsIn(query)];
  const isCut = subsets.has("x") || subsets.has("y");
  if (!written && !isCut) return undefined;
  if (written && isCut)
    throw new SkyquiltError("bad-argument", "There is both a bbox and a subset of the ground; expected one.");
  const from = crsIn(query, written ? "bbox-crs" : "subset-crs");
  let box: Box;
  if (written) {
    const count = written.split(",").length === 6 ? 6 : 4;
    const edges = query.numbers("bbox", count, "four numbers, in the order of its CRS's axes") as number[];
    box = inAxisOrder({ minX: edges[0], minY: edges[1], maxX: edges[count / 2], maxY: edges[count / 2 + 1] }, from);
  } else {
    const whole = boxInCrs(own.box, own.crs, from);
    const ends = (axis: string, usual: number[]): number[] =>
      usual.map((end, i) =>
        (subsets.get(axis) ?? ["*", "*"])[i] === "*" ? end : parseDecimal(subsets.get(axis)?.[i] ?? ""),
      );
    const [[minX, maxX], [minY, maxY]] = [ends("x", [whole.minX, whole.maxX]), ends("y", [whole.minY, whole.maxY])];
    box = { minX, minY, maxX, maxY };
  }
  // Across the antimeridian, the west edge lies east of the other.
  const unwrapped = from.period && box.minX > box.maxX ? { ...box, maxX: box.maxX + from.period } : box;
  return boxInCrs(checkBox(written ? "bbox" : "subset", written ?? query.text("subset"), unwrapped, 1, 1), from, crs);
}

function centreIn(query: Parameters, crs: Crs): Point | undefined {
  const numbers = query.numbers("center", 2, "two numbers, in the order of its CRS's axes");
  if (!numbers) return undefined;
  const from = crsIn(query, "center-crs");
  const [x, y] = from.northFirst ? numbers.toReversed() : numbers;
  const centre = projector(from, crs)(x, y);
  if (!centre) throw badArgument("center", numbers, `a place in ${quote(crs.id)}`);
  return centre;
}
