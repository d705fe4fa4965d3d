import { unsupported } from "../../../base/errors.js";
import type { ReadAhead } from "../../../io/runs.js";
import { damaged, MARKER, parseSegment, type Segment } from "./markers.js";

export const BLOCK_STYLE = { bypass: 1, terminateAll: 4, highThroughput: 64, mixed: 128 } as const;
export const ORDERS = ["LRCP", "RLCP", "RPCL", "PCRL", "CPRL"] as const;

/** A stretch of a tile's packets. Each range leaves out its end. */
export interface Progression {
  readonly order: (typeof ORDERS)[number];
  readonly layers: number;
  readonly resolutions: readonly [number, number];
  readonly components: readonly [number, number];
}

export interface ComponentStyle {
  readonly decompositions: number;
  readonly blockWidth: number;
  readonly blockHeight: number;
  readonly blockStyle: number;
  readonly isReversible: boolean;
  /** For each resolution: the exponent of a precinct's width, plus 16 times that of its height. */
  readonly precincts: readonly number[];
}

export interface Quantisation {
  readonly guardBits: number;
  /** Whether the first step stands for all bands. */
  readonly isDerived: boolean;
  /** For each band, five bits of exponent over eleven of mantissa. */
  readonly steps: readonly number[];
}

/** How a tile is coded. The arrays have an entry for each component. */
export interface Coding {
  readonly order: Progression["order"];
  readonly layers: number;
  readonly hasColourTransform: boolean;
  readonly changes: readonly Progression[];
  readonly styles: readonly ComponentStyle[];
  readonly quantisations: readonly Quantisation[];
  readonly regionShifts: readonly number[];
}

type Draft = { -readonly [Key in keyof Coding]: Coding[Key] extends readonly (infer T)[] ? T[] : Coding[Key] };

const MOST_CHANGES = 1024;
/** A marker for one component overrules the one for all, wherever the two stand in their header. */
const PRECEDENCE: readonly number[] = [
  MARKER.codingStyle,
  MARKER.quantisation,
  MARKER.componentCodingStyle,
  MARKER.componentQuantisation,
  MARKER.regionOfInterest,
  MARKER.progressionChange,
];

/** What a header says, laid over what the main header said. */
export async function readCoding(
  file: ReadAhead,
  segments: readonly Segment[],
  count: number,
  main?: Coding,
): Promise<Coding> {
  const relevant = PRECEDENCE.flatMap((marker) => segments.filter((segment) => segment.marker === marker));
  if (main && relevant.length === 0) return main;
  if (!main && !PRECEDENCE.slice(0, 2).every((marker) => relevant.some((segment) => segment.marker === marker)))
    throw damaged("its main header does not say how it is coded");
  const draft: Draft = {
    order: "LRCP",
    layers: 1,
    hasColourTransform: false,
    ...main,
    changes: [],
    styles: [...(main?.styles ?? [])],
    quantisations: [...(main?.quantisations ?? [])],
    regionShifts: [...(main?.regionShifts ?? Array(count).fill(0))],
  };
  for (const segment of relevant)
    await parseSegment(file, segment, (body) => apply(draft, segment.marker, body, count));
  return main && draft.changes.length === 0 ? { ...draft, changes: main.changes } : draft;
}

function apply(draft: Draft, marker: number, body: Buffer, count: number): void {
  const wide = count > 256 ? 2 : 1;
  if (marker === MARKER.codingStyle) {
    draft.order = orderOf(body.readUInt8(1));
    draft.layers = body.readUInt16BE(2);
    if (draft.layers === 0) throw damaged("it has no quality layers");
    if (body[0] > 7 || body[4] > 1) throw extension();
    draft.hasColourTransform = body[4] === 1 && count >= 3;
    draft.styles = Array(count).fill(parseStyle(body.subarray(5), body[0]));
  } else if (marker === MARKER.quantisation) draft.quantisations = Array(count).fill(parseQuantisation(body));
  else if (marker === MARKER.progressionChange) {
    for (let at = 0; at < body.length; at += 5 + 2 * wide) {
      if (draft.changes.length === MOST_CHANGES) throw damaged("its progression changes too often");
      draft.changes.push({
        resolutions: [body[at], body.readUInt8(at + 3 + wide)],
        components: [body.readUIntBE(at + 1, wide), body.readUIntBE(at + 4 + wide, wide) || 256],
        layers: body.readUInt16BE(at + 1 + wide),
        order: orderOf(body.readUInt8(at + 4 + 2 * wide)),
      });
    }
  } else {
    const [component, rest] = [body.readUIntBE(0, wide), body.subarray(wide)];
    if (component >= count) throw damaged(`a header describes component ${component} of ${count}`);
    if (marker === MARKER.componentCodingStyle) draft.styles[component] = parseStyle(rest.subarray(1), rest[0]);
    else if (marker === MARKER.componentQuantisation) draft.quantisations[component] = parseQuantisation(rest);
    else draft.regionShifts[component] = rest.readUInt8(1);
  }
}

function parseStyle(body: Buffer, flags: number): ComponentStyle {
  const wavelet = body.readUInt8(4);
  const [decompositions, across, down, blockStyle] = body;
  if (wavelet > 1) throw extension();
  if (decompositions > 32 || across + down > 8) throw damaged("its levels or code-blocks have an impossible size");
  const precincts = Array.from({ length: decompositions + 1 }, (_, at) => (flags & 1 ? body.readUInt8(5 + at) : 0xff));
  if (precincts.slice(1).some((size) => size < 16 || size % 16 === 0)) throw damaged("its precincts have no size");
  const [blockWidth, blockHeight] = [4 << across, 4 << down];
  return { decompositions, blockWidth, blockHeight, blockStyle, isReversible: wavelet === 1, precincts };
}

function parseQuantisation(body: Buffer): Quantisation {
  const kind = body.readUInt8(0) & 31;
  if (kind > 2) throw extension();
  const steps = Array.from({ length: Math.min(97, (body.length - 1) >> (kind ? 1 : 0)) }, (_, band) =>
    kind ? body.readUInt16BE(1 + 2 * band) : (body[1 + band] >> 3) << 11,
  );
  return { guardBits: body[0] >> 5, isDerived: kind === 1, steps };
}

function orderOf(code: number): Progression["order"] {
  if (code >= ORDERS.length) throw damaged(`its progression order is number ${code}`);
  return ORDERS[code];
}

export function extension(): Error {
  return unsupported("it uses extensions of JPEG 2000 Part 2, which are not supported");
}
