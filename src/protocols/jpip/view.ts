import { type Area, type Canvas, heightOf, reduce, sizeOf, widthOf } from "../../formats/jpeg2000/codestream/canvas.js";
import type { JpipRequest, Pair } from "./request.js";

/** What a codestream offers. It can be posted. */
export interface Outline {
  readonly canvas: Canvas;
  readonly decompositions: number;
  readonly layers: number;
  readonly hasColourTransform: boolean;
  /** Whether packet headers lie apart from their packets, which then cannot be sent as precincts. */
  readonly hasPackedHeaders: boolean;
}

/** The part of an image that is served. It can be posted. */
export interface View {
  readonly level: number;
  /** On the canvas of that level. */
  readonly area: Area;
  readonly components: readonly number[];
  /** Infinity for all, because a tile may have more than the main header says. */
  readonly layers: number;
}

export interface Framed {
  readonly view: View | undefined;
  readonly isWholeImage: boolean;
  /** Where what is served differs from what was asked for. */
  readonly headers: Readonly<Record<string, string>>;
}

export function frame(request: JpipRequest, outline: Outline, mostSamples: number): Framed {
  if (!request.frame || !request.wantsImage) return { view: undefined, isWholeImage: false, headers: {} };
  const { image } = outline.canvas;
  const level = chooseLevel(request.frame, outline);
  const whole = reduce(image, 2 ** level);
  const size: Pair = [widthOf(whole), heightOf(whole)];
  const all = outline.canvas.components.map((_, component) => component);
  const asked = all.filter((n) => request.comps?.some(([first, last]) => n >= first && n <= last) ?? true);
  const components = outline.hasColourTransform && asked[0] < 3 ? all.filter((n) => n < 3 || asked.includes(n)) : asked;

  const { size: askedSize } = request.frame;
  const { roff = [0, 0] } = request;
  const { rsiz = [0, 1].map((axis) => Math.max(0, askedSize[axis] - roff[axis])) } = request;
  const scaled = (axis: number, value: number, round: (value: number) => number): number =>
    Math.min(size[axis], askedSize[axis] ? round((value * size[axis]) / askedSize[axis]) : 0);
  const near = [0, 1].map((axis) => scaled(axis, roff[axis], Math.floor));
  const clipped = [0, 1].map((axis) =>
    rsiz[axis] ? scaled(axis, roff[axis] + rsiz[axis], Math.ceil) - near[axis] : 0,
  );
  const extent = shrunk(clipped, Math.floor(mostSamples / Math.max(1, components.length)));
  const [x, y] = [0, 1].map((axis) => near[axis] + Math.floor((clipped[axis] - extent[axis]) / 2));
  const area = { x0: whole.x0 + x, y0: whole.y0 + y, x1: whole.x0 + x + extent[0], y1: whole.y0 + y + extent[1] };
  const layers = request.layers === undefined || request.layers >= outline.layers ? Infinity : request.layers;

  const headers: Record<string, string> = {};
  const report = (name: string, served: readonly number[], wanted: readonly number[]): void => {
    if (served.join() !== wanted.join()) headers[`JPIP-${name}`] = served.join();
  };
  report("fsiz", size, askedSize);
  report("roff", [x, y], roff);
  report("rsiz", extent, rsiz);
  if (request.layers !== undefined) report("layers", [Math.min(request.layers, outline.layers)], [request.layers]);
  if (components.length > asked.length || request.comps?.some(([, last]) => last >= all.length && last < Infinity))
    headers["JPIP-comps"] = components.join();
  const isWholeImage =
    level === 0 && sizeOf(area) === sizeOf(image) && components.length === all.length && layers === Infinity;
  return { view: { level, area, components, layers }, isWholeImage, headers };
}

function chooseLevel({ size: [width, height], rounding }: NonNullable<JpipRequest["frame"]>, outline: Outline): number {
  const areas = Array.from({ length: outline.decompositions + 1 }, (_, level) =>
    reduce(outline.canvas.image, 2 ** level),
  );
  if (rounding === "round-up")
    return Math.max(
      0,
      areas.findLastIndex((area) => widthOf(area) >= width && heightOf(area) >= height),
    );
  if (rounding === "closest") {
    const distances = areas.map((area) => Math.abs(sizeOf(area) - width * height));
    return distances.indexOf(Math.min(...distances));
  }
  const fitting = areas.findIndex((area) => widthOf(area) <= width && heightOf(area) <= height);
  return fitting < 0 ? outline.decompositions : fitting;
}

/** As near its own shape as can be. */
function shrunk([width, height]: readonly number[], mostPixels: number): number[] {
  if (width * height <= mostPixels) return [width, height];
  const most = Math.max(1, mostPixels);
  const across = Math.min(most, Math.max(1, Math.floor(width * Math.sqrt(most / (width * height)))));
  const down = Math.min(height, Math.floor(most / across));
  return [Math.min(width, Math.floor(most / down)), down];
}
