import { badFile, quote, unsupported } from "../../base/errors.js";
import { isDate, isWithin } from "../../base/periods.js";
import type { StacSettings } from "../../config/settings/stac.js";
import type { LinkedStore } from "../../io/linked-store.js";
import type { ImagerySettings } from "../imagery-settings.js";
import { chooseAssets, type DeclaredAsset } from "./assets.js";
import { type Fields, fieldsOf, numberOf, numbersOf, textOf } from "./json.js";

const LONGEST_ID = 500;

/** What a STAC item says that bears on its pixels. */
export interface DeclaredItem {
  /** Its collection and its id. */
  readonly path: string;
  readonly name: string;
  readonly collection: string;
  readonly date?: string;
  readonly assets: readonly DeclaredAsset[];
}

/** `inherited` is the id of the collection that links to it. */
export function pathOfItem(item: Fields, inherited: string | undefined): string {
  const parts = [textOf(item.collection) ?? inherited, textOf(item.id) ?? numberOf(item.id)?.toString()];
  return parts.flatMap((part) => part?.slice(0, LONGEST_ID).replace(/[/\\\p{Cc}]|^\.+$/gu, "_") ?? []).join("/");
}

/** Undefined if the filters leave it out. Throws with the cause if it cannot be served. */
export function declaredItem(
  item: Fields,
  from: { readonly document: string; readonly collection?: string },
  { stac, bandRules = [] }: ImagerySettings,
  store: LinkedStore,
): DeclaredItem | undefined {
  const { collections, bbox, datetime, maxCloudCover = Infinity, asset } = stac as StacSettings;
  const properties = fieldsOf(item.properties);
  const collection = textOf(item.collection) ?? from.collection ?? "";
  const [date, start, end] = [properties.datetime, properties.start_datetime, properties.end_datetime].map(dayOf);
  const isInTime =
    !datetime || (start && end ? start <= datetime[1] && end >= datetime[0] : isWithin(date, [datetime]));
  const isClear = (numberOf(properties["eo:cloud_cover"]) ?? 0) <= maxCloudCover;
  if (!isInTime || !isClear || collections?.includes(collection) === false || (bbox && !touches(item, bbox)))
    return undefined;

  const name = textOf(item.id) ?? numberOf(item.id)?.toString();
  if (!name) throw badFile("it has no id");
  const assets = chooseAssets(item, from.document, asset, bandRules);
  for (const { key, href } of assets) {
    const refusal = store.refusalOf(href);
    if (refusal) throw unsupported(`its asset ${quote(key)} is not fetched: ${refusal}`);
  }
  return { path: pathOfItem(item, from.collection), name, collection, date: date ?? dateOfSpan(start, end), assets };
}

/** In UTC. */
function dayOf(written: unknown): string | undefined {
  const text = textOf(written) ?? "";
  const time = /T.*[+-]\d\d:\d\d$/.test(text) ? Date.parse(text) : Number.NaN;
  const day = (Number.isNaN(time) ? text : new Date(time).toISOString()).slice(0, 10);
  return day.length === 10 && isDate(day) ? day : undefined;
}

/** The day, the month or the year that holds a span; or else the year of its end. */
function dateOfSpan(start: string | undefined, end = start): string | undefined {
  const length = [10, 7].find((characters) => start?.slice(0, characters) === end?.slice(0, characters)) ?? 4;
  // A year's span may end as the next one begins.
  return (length === 4 && start && end?.endsWith("-01-01") ? start : end)?.slice(0, length);
}

/** An item that does not say where it lies is kept. Either box may cross the antimeridian. */
function touches(item: Fields, [west, south, east, north]: readonly number[]): boolean {
  const given = numbersOf(item.bbox, 4, 6);
  if (!given) return true;
  const [left, bottom, right, top] = given.length === 4 ? given : [given[0], given[1], given[3], given[4]];
  const [ownEnd, end] = [right < left ? right + 360 : right, east < west ? east + 360 : east];
  return (
    bottom <= north && top >= south && [-360, 0, 360].some((shift) => left + shift <= end && ownEnd + shift >= west)
  );
}
