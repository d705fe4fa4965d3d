import { hasCode } from "../../base/errors.js";
import { type Period, parsePeriods } from "../../base/periods.js";
import { attribute, optionalSection, REQUIRED, type Settled, shape } from "../fields.js";
import { decimal, listOf, text, type ValueType } from "../values.js";
import { pathOrUrl } from "./sources.js";

const period: ValueType<Period> = {
  expected: "a year, a date or a range, such as 2023-04/2023-09 or 2023/..",
  schema: { base: "string" },
  parse(value) {
    try {
      const [first, second] = parsePeriods(value);
      return second ? undefined : first;
    } catch (error) {
      if (hasCode(error, "bad-argument")) return undefined;
      throw error;
    }
  },
};

const host: ValueType<string> = {
  ...text,
  parse(value) {
    const bare = value.toLowerCase().replace(/\/+$/, "");
    const isHost = /^(s3:\/\/[\w.-]+|(https?:\/\/)?((\*\.)?[\w-][\w.-]*|\[[\da-f:]+\])(:\d{1,5})?)$/.test(bare);
    return isHost ? bare : undefined;
  },
};

const isBox = ([west, south, east, north, ...rest]: number[]): boolean =>
  rest.length === 0 && south < north && Math.max(...[west, 2 * south, east, 2 * north].map(Math.abs)) <= 180;

const stac = shape({
  href: attribute("href", pathOrUrl, REQUIRED, "A static catalog, a collection, an item or an API: a file or a URL."),
  collections: attribute(
    "collections",
    listOf(text, "ids, separated by commas", ({ length }) => length > 0),
    undefined,
    "Only the items of these collections are served.",
  ),
  bbox: attribute(
    "bbox",
    listOf(decimal("a number"), "west, south, east and north, in degrees", isBox),
    undefined,
    "Only items that touch this box.",
  ),
  datetime: attribute("datetime", period, undefined, "Only items of this time."),
  maxCloudCover: attribute(
    "maxCloudCover",
    decimal("a percentage from 0 to 100", (value) => value >= 0 && value <= 100),
    undefined,
    "Items whose `eo:cloud_cover` is higher are left out.",
  ),
  asset: attribute("asset", text, undefined, "The one asset to serve. By default, those that hold bands or a picture."),
  hosts: attribute(
    "hosts",
    listOf(host, "hosts such as data.example.org, *.example.org:8443 or s3://bucket, separated by commas"),
    undefined,
    "Where documents and assets may be fetched from, beside the catalog's own origin.",
  ),
});

export type StacSettings = Settled<typeof stac>;

export const stacField = optionalSection("Stac", stac, "In place of Path: a STAC catalog whose items are served.");
