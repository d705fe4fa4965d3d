import { badArgument, unsupported } from "../../base/errors.js";
import { type ModelStatement, parseModel } from "./model-statements.js";

export type Pair = readonly [number, number];
export type Span = readonly [first: number, last: number];
export type Rounding = "round-down" | "round-up" | "closest";

/** The fields of a request, checked. */
export interface JpipRequest {
  readonly target?: string;
  readonly tid?: string;
  /** The transports that a new channel may use. */
  readonly cnew?: readonly string[];
  readonly cid?: string;
  readonly cclose?: readonly string[];
  readonly qid?: number;
  readonly wait: boolean;
  readonly types?: readonly string[];
  readonly frame?: { readonly size: Pair; readonly rounding: Rounding };
  readonly roff?: Pair;
  readonly rsiz?: Pair;
  readonly comps?: readonly Span[];
  readonly layers?: number;
  readonly len?: number;
  readonly align: boolean;
  /** False if it asks only for metadata, or for codestreams that do not exist. */
  readonly wantsImage: boolean;
  /** Types of box, or `*`. */
  readonly boxes: readonly string[];
  readonly model: readonly ModelStatement[];
}

const ROUNDINGS: readonly string[] = ["round-down", "round-up", "closest"];
const MOST_LISTED = 1024;
const NUMBER = /^\d{1,15}$/;

/** Unknown fields are ignored. */
export function parseRequest(query: URLSearchParams): JpipRequest {
  const field = <T>(name: string, expected: string, parse: (text: string) => T | undefined): T | undefined => {
    const text = query.get(name);
    const value = text === null ? undefined : parse(text);
    if (text !== null && value === undefined) throw badArgument(name, text, expected);
    return value;
  };
  const integer = (name: string): number | undefined => field(name, "an integer", numberOf);
  const isYes = (name: string): boolean => field(name, "yes or no", (text) => /^(yes|no)$/.exec(text)?.[0]) === "yes";
  if (query.has("subtarget")) throw unsupported("subtarget is not supported");
  if (/\/r(,|$)/.test(query.get("pref") ?? "")) throw unsupported("a required preference cannot be met");
  field("need", "a list of data-bins", parseModel);
  const streams = field("stream", "numbers or ranges", (text) => spansOf(text.replace(/:\d+/g, "")));
  const metadata = field("metareq", "box types in square brackets", parseMetareq);
  const layer = /^jpxl<(\d+)/.exec(query.get("context") ?? "")?.[1];
  const hasStream = streams ? streams.some(([first]) => first === 0) : !Number(layer);
  return {
    target: query.get("target") ?? undefined,
    tid: query.get("tid") ?? undefined,
    cnew: field("cnew", "a list of transports", listOf),
    cid: field("cid", "a channel's id", (text) => text || undefined),
    cclose: field("cclose", "a list of channels, or *", listOf),
    qid: integer("qid"),
    wait: isYes("wait"),
    types: field("type", "a list of types", listOf)?.map((type) => type.replace(/^image\/|;.*/g, "")),
    frame: field("fsiz", "width,height and perhaps round-down, round-up or closest", parseFrame),
    roff: field("roff", "x,y", pairOf),
    rsiz: field("rsiz", "width,height", pairOf),
    comps: field("comps", "numbers or ranges, such as 0,2-3", spansOf),
    layers: integer("layers"),
    len: integer("len"),
    align: isYes("align"),
    wantsImage: hasStream && !metadata?.isAlone,
    boxes: metadata?.boxes ?? [],
    model: field("model", "a list of data-bins, such as Hm,P17:400,-T2", parseModel) ?? [],
  };
}

function numberOf(text: string): number | undefined {
  return NUMBER.test(text) ? Number(text) : undefined;
}

function listOf(text: string): string[] | undefined {
  const items = text.split(",").map((item) => item.trim());
  return items.length <= MOST_LISTED && items.every(Boolean) ? items : undefined;
}

function pairOf(text: string): Pair | undefined {
  const parts = text.split(",");
  return parts.length === 2 && parts.every((part) => NUMBER.test(part))
    ? [Number(parts[0]), Number(parts[1])]
    : undefined;
}

function spansOf(text: string): Span[] | undefined {
  const spans = listOf(text)?.map((item): Span => {
    const [, first, dash, last] = /^(\d{1,9})(?:(-)(\d{0,9}))?$/.exec(item) ?? [];
    return [Number(first), dash ? Number(last || Infinity) : Number(first)];
  });
  return spans?.every(([first, last]) => first <= last) ? spans : undefined;
}

function parseFrame(text: string): JpipRequest["frame"] {
  const [width, height, rounding = "round-down", ...rest] = text.split(",");
  const size = pairOf(`${width},${height}`);
  return size && ROUNDINGS.includes(rounding) && rest.length === 0
    ? { size, rounding: rounding as Rounding }
    : undefined;
}

/** Limits, qualifiers, roots and depths are read past: a box is sent whole. */
function parseMetareq(text: string): { boxes: string[]; isAlone: boolean } | undefined {
  const group = /\[([^[\]]+)\](?:R\d+)?(?:D\d+)?,?/g;
  if (!/^(!!)?$/.test(text.replace(group, "")) || text === "") return undefined;
  const boxes = Array.from(text.matchAll(group)).flatMap(([, list]) =>
    list.split(/[;,]/).map((item) => (item.startsWith("*") ? "*" : item.slice(0, 4).replaceAll("_", " "))),
  );
  return boxes.length <= MOST_LISTED ? { boxes, isAlone: text.endsWith("!!") } : undefined;
}
