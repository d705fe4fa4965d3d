import { createHash } from "node:crypto";
import { isDate } from "../../base/periods.js";
import { attribute, content, optionalSection, section, sections, shape } from "../fields.js";
import { integer, text, type ValueType } from "../values.js";

/** Settings hold only this, so that nothing which prints them can give a key away. */
export function digestOfKey(key: string): string {
  return createHash("sha256").update(key).digest("hex");
}

const writtenKey: ValueType<string> = { ...text, parse: digestOfKey };

const keyInEnvironment: ValueType<string> = {
  ...text,
  expected: "the name of an environment variable that holds a key",
  parse(name) {
    const key = process.env[name]?.trim();
    return key ? digestOfKey(key) : undefined;
  },
};

const expiry: ValueType<string> = {
  ...text,
  expected: "a date such as 2027-06-30, or an instant such as 2027-06-30T12:00:00Z",
  parse(written) {
    const [, date = "", time = "23:59:59.999", zone = "Z"] =
      /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/i.exec(written) ?? [];
    const end = isDate(date) ? Date.parse(`${date}T${time}${zone.toUpperCase()}`) : Number.NaN;
    return Number.isNaN(end) ? undefined : new Date(end).toISOString();
  },
};

const key = shape(
  {
    name: attribute("name", text, undefined, "What the metrics, the access log and the status page call it."),
    expires: attribute(
      "expires",
      expiry,
      undefined,
      "Its last day, or its last instant. Times are in UTC unless they say otherwise.",
    ),
    requestsPerMinute: attribute(
      "requestsPerMinute",
      integer(1, 100_000_000),
      undefined,
      "Its rate limit on each server, which is also its largest burst. Beyond it the answer is 429.",
    ),
    env: attribute("env", keyInEnvironment, undefined, "The environment variable that holds the key."),
    text: content(writtenKey, undefined, "The key, if it is not in the environment."),
  },
  ({ env, text }) => (!env === !text ? "expected either a key or an env attribute" : undefined),
);

const access = shape({ keys: sections("Key", key, "Any one of these opens the catalog.") }, ({ keys }) =>
  keys.length > 0 ? undefined : "there is no Key; expected at least one",
);

const cacheControl = shape({
  maxAge: attribute(
    "maxAge",
    integer(0, 31_536_000),
    0,
    "Seconds for which a picture may be reused without asking. With 0, clients ask each time, and never show a stale one.",
  ),
});

/** Who may read a catalog, and keep its pictures. `Globals` can hold these too. */
export const accessFields = {
  access: optionalSection(
    "Access",
    access,
    "Requires a key, sent as `?key=`, a bearer token or the password of Basic authentication. Keys in Globals open every catalog.",
  ),
  cacheControl: section("CacheControl", cacheControl, "The Cache-Control header of pictures."),
};
