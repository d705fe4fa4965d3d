import { badArgument } from "./errors.js";

/** Its first and last day. It is only compared, so every month may end on the 31st. */
export type Period = readonly [first: string, last: string];

/** The value of TIME that leaves nothing out, so that each place shows its newest imagery. */
export const CURRENT = "current";

const MOST_PERIODS = 100;
const EXPECTED = "a year, a month or a date such as 2021-06-15, a range such as 2019/2021, a list of those, or current";

/** A year, a month or a day that exists. */
export function isDate(text: string): boolean {
  const time = /^\d{4}(-\d\d){0,2}$/.test(text) ? Date.parse(text) : Number.NaN;
  return !Number.isNaN(time) && new Date(time).toISOString().startsWith(text);
}

export function firstDayOf(date: string): string {
  return `${date}-01-01`.slice(0, 10);
}

function periodOf(date: string): Period {
  return [firstDayOf(date), date + "0000-12-31".slice(date.length)];
}

/** Undefined if it selects everything. A time of day, and a range's step, are passed over. */
export function parseTime(written: string): Period[] | undefined {
  if (/^\s*(current|default|all|\{time\})?\s*$/i.test(written)) return undefined;
  return parsePeriods(written);
}

export function parsePeriods(written: string): Period[] {
  const refusal = (): Error => badArgument("TIME", written, EXPECTED);
  const parts = written.split(",");
  if (parts.length > MOST_PERIODS) throw refusal();
  return parts.map((part) => {
    const ends = part.replace(/\/P[\dYMWDTHS.]+\s*$/i, "").split("/");
    const periods = ends.map((end): Period => {
      if (ends.length === 2 && /^\s*(\.\.|current|present)?\s*$/i.test(end)) return ["0000-01-01", "9999-12-31"];
      const date = end.trim().replace(/(?<=-\d\d-\d\d)([T ][\d:.]+)?(Z|[+ -]\d\d:?\d\d)?$/i, "");
      if (!isDate(date)) throw refusal();
      return periodOf(date);
    });
    const [first, last] = [periods[0][0], periods[periods.length - 1][1]];
    if (ends.length > 2 || first > last) throw refusal();
    return [first, last];
  });
}

/** A file that is dated 2021 belongs to every day of that year. One with no date belongs to no period. */
export function isWithin(date: string | undefined, periods: readonly Period[] | undefined): boolean {
  if (!periods || !date) return !periods;
  const [first, last] = periodOf(date);
  return periods.some(([from, to]) => first <= to && last >= from);
}

/** In milliseconds, both ends included. */
export function spanOf(date: string): [first: number, last: number] {
  const [year, month, day] = date.split("-").map(Number);
  const next = day ? Date.UTC(year, month - 1, day + 1) : month ? Date.UTC(year, month) : Date.UTC(year + 1, 0);
  return [Date.parse(date), next - 1];
}
