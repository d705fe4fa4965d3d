import { badArgument, quote, SkyquiltError } from "../../base/errors.js";
import { parseDecimal } from "../../base/text.js";
import type { ItemRule, Ordering } from "../../layers/item-rule.js";
import { browsableChoices, type Layer } from "../../layers/layers.js";
import { atTime } from "../../layers/selection.js";
import type { CompositeName } from "../../stages/merge/composite.js";
import type { Parameters } from "../shared/parameters.js";
import { type Json, jsonParameter } from "./call.js";
import { A_FIELD, fieldNamed, parseWhere, timeOf } from "./where.js";

const MOST_IDS = 1000;
const OPERATIONS: ReadonlyMap<string, CompositeName | undefined> = new Map([
  ["mt_first", undefined],
  ["mt_last", undefined],
  ["mt_min", "min"],
  ["mt_max", "max"],
  ["mt_mean", "mean"],
]);
/** From the year 0 to 9999. */
const [EARLIEST, LATEST] = [-62_167_219_200_000, 253_402_300_799_999];

export function atEsriTime(layer: Layer, query: Parameters): Layer {
  const period = query.parsed("time", "milliseconds since 1970, or two such with a comma between", (text) => {
    const ends = text.split(",").map((end) => {
      const time = Math.max(EARLIEST, Math.min(LATEST, parseDecimal(end)));
      return /^\s*(null)?\s*$/i.test(end)
        ? ".."
        : Number.isNaN(time)
          ? undefined
          : new Date(time).toISOString().slice(0, 10);
    });
    return ends.length > 2 || ends.includes(undefined)
      ? undefined
      : ends.every((end) => end === "..")
        ? ""
        : ends.join("/");
  });
  return atTime(layer, period);
}

/** The layer under `mosaicRule`. A rule that changes nothing leaves it its overviews and caches. */
export function underMosaicRule(layer: Layer, query: Parameters): { layer: Layer; composite?: CompositeName } {
  const json = jsonParameter(query, "mosaicRule");
  if (!json) return { layer };
  const { mosaicmethod, mosaicoperation, where, fids, lockrasterids, ascending } = json;
  const [method, operation] = [mosaicmethod ?? "esriMosaicNone", mosaicoperation ?? "MT_FIRST"].map((one) =>
    `${one}`.toLowerCase(),
  );
  if (!/^esrimosaic(none|lockraster|attribute)$/.test(method))
    throw badArgument("mosaicMethod", mosaicmethod, "esriMosaicNone, esriMosaicLockRaster or esriMosaicAttribute");
  if (!OPERATIONS.has(operation))
    throw badArgument("mosaicOperation", mosaicoperation, `one of ${[...OPERATIONS.keys()].join(", ").toUpperCase()}`);
  const isDescending = (`${ascending}`.toLowerCase() === "false") !== (operation === "mt_last");
  const ordering = method.endsWith("attribute")
    ? { ...byAttribute(json), isDescending }
    : isDescending
      ? { isDescending }
      : undefined;
  const ids = method.endsWith("lockraster")
    ? idsOf("lockRasterIds", lockrasterids)
    : Array.isArray(fids) && fids.length > 0
      ? idsOf("fids", fids)
      : undefined;
  const rule: ItemRule = { ids, where: parseWhere(`${where ?? ""}`), order: ordering && [ordering] };
  const composite = OPERATIONS.get(operation);
  if (!ids && !rule.where && !ordering) return { layer, composite };
  refuseHiddenFiles(layer);
  return { composite, layer: { ...layer, choices: layer.choices.map((choice) => ({ ...choice, rule })) } };
}

/** A rule would tell names, one guess at a time. */
function refuseHiddenFiles(layer: Layer): void {
  if (browsableChoices(layer).length < layer.choices.length)
    throw new SkyquiltError("forbidden", `The files of ${quote(layer.name)} may not be chosen: BrowseIndexOnly is on.`);
}

export function idsOf(name: string, given: unknown): number[] {
  const ids = Array.isArray(given) ? given.map(Number) : [];
  if (ids.length > 0 && ids.length <= MOST_IDS && ids.every(Number.isInteger)) return ids;
  throw badArgument(name, given, `a list of 1 to ${MOST_IDS} OBJECTIDs`);
}

function byAttribute({ sortfield, sortvalue }: Json): Ordering {
  const field = fieldNamed(`${sortfield}`);
  if (!field) throw badArgument("sortField", sortfield, A_FIELD);
  const text = `${sortvalue ?? ""}`.trim();
  if (!field.own || field.own === "name" || !text) return { field: field.own };
  const from = field.own === "date" && !Number.isNaN(timeOf(text)) ? timeOf(text) : parseDecimal(text);
  if (Number.isNaN(from)) throw badArgument("sortValue", sortvalue, "a number, or a date such as 2021/06/15");
  return { field: field.own, from };
}
