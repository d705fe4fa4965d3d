// The part of SQL that `where` may hold. It is closed, and gives plain data.
import { badArgument, quote, SkyquiltError } from "../../base/errors.js";
import type { Comparison, Condition, ItemFields, Operand } from "../../layers/item-rule.js";

const LONGEST = 4096;
const DEEPEST = 32;
const TOKEN = /'(?:[^']|'')*'|"\w+"|-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|\w+|[<>!]=|<>|\S/gi;

/** Every item is of the primary category. */
export const FIELDS: readonly { name: string; type: string; own?: keyof ItemFields }[] = [
  { name: "OBJECTID", type: "esriFieldTypeOID", own: "id" },
  { name: "Name", type: "esriFieldTypeString", own: "name" },
  { name: "Category", type: "esriFieldTypeInteger" },
  { name: "LowPS", type: "esriFieldTypeDouble", own: "pixelSize" },
  { name: "AcquisitionDate", type: "esriFieldTypeDate", own: "date" },
];
export const A_FIELD: string = `one of ${FIELDS.map(({ name }) => name).join(", ")}`;

export function fieldNamed(name: string): (typeof FIELDS)[number] | undefined {
  return FIELDS.find((field) => field.name.toLowerCase() === name.trim().toLowerCase());
}

/** In UTC. NaN unless it is a year, a month or a day, perhaps with a time. */
export function timeOf(text: string): number {
  const [, year, month = 1, day = 1, time = "00:00"] =
    /^\s*(\d{4})(?:[-/](\d\d?)(?:[-/](\d\d?)(?:[ T](\d\d:\d\d(?::[\d.]+)?)Z?)?)?)?\s*$/.exec(text) ?? [];
  return Date.parse(`${year}-${`${month}`.padStart(2, "0")}-${`${day}`.padStart(2, "0")}T${time}Z`);
}

/** Undefined if it keeps everything, as clients' 1=1 does. */
export function parseWhere(text: string): Condition | undefined {
  if (text.length > LONGEST) throw badArgument("where", text, `at most ${LONGEST} characters`);
  return /^[\s(]*((1|category)\s*=\s*1)?[\s)]*$/i.test(text) ? undefined : new Parser(text).all();
}

class Parser {
  private readonly text: string;
  private readonly tokens: readonly RegExpExecArray[];
  private next = 0;

  constructor(text: string) {
    this.text = text;
    this.tokens = [...text.matchAll(TOKEN)];
  }

  all(): Condition {
    const condition = this.either(0);
    return this.next < this.tokens.length ? this.fail("AND or OR") : condition;
  }

  private either(depth: number): Condition {
    const any: Condition[] = [];
    do {
      const all = [this.term(depth)];
      while (this.take("and")) all.push(this.term(depth));
      any.push({ all });
    } while (this.take("or"));
    return { any };
  }

  private term(depth: number): Condition {
    if (depth > DEEPEST) this.fail(`at most ${DEEPEST} levels`);
    if (this.take("not")) return { not: this.term(depth + 1) };
    if (!this.take("(")) return this.comparison();
    const inner = this.either(depth + 1);
    this.require(")");
    return inner;
  }

  private comparison(): Condition {
    const left = this.operand();
    const isNullTest = this.take("is");
    const isNegated = this.take("not");
    const signed = (condition: Condition): Condition => (isNegated ? { not: condition } : condition);
    if (isNullTest) return this.require("null") && signed({ isNull: left });
    if (this.take("like")) return signed({ test: "like", left, right: this.operand() });
    if (this.take("between")) {
      const low = this.compared("<=", this.operand(), left);
      this.require("and");
      return signed({ all: [low, this.compared("<=", left, this.operand())] });
    }
    if (this.take("in")) {
      const any: Condition[] = [];
      this.require("(");
      do any.push(this.compared("=", left, this.operand()));
      while (this.take(","));
      this.require(")");
      return signed({ any });
    }
    const sign =
      (!isNegated && this.take("=", "<>", "!=", "<", "<=", ">", ">=")) ||
      this.fail("a comparison, LIKE, IN, BETWEEN or IS NULL");
    const right = this.operand();
    if (sign === "<>" || sign === "!=") return { not: this.compared("=", left, right) };
    return sign.startsWith(">")
      ? this.compared(sign.replace(">", "<") as Comparison, right, left)
      : this.compared(sign as Comparison, left, right);
  }

  /** Text that is compared with a date or a number stands for one. */
  private compared(test: Comparison, a: Operand, b: Operand): Condition {
    const like = (own: Operand, other: Operand): Operand => {
      if (!("value" in own && "field" in other)) return own;
      if (other.field === "name") return { value: `${own.value}` };
      const value =
        typeof own.value === "number" ? own.value : other.field === "date" ? timeOf(own.value) : Number(own.value);
      return Number.isNaN(value)
        ? this.fail(other.field === "date" ? "a date such as '2021-06-15'" : "a number", -1)
        : { value };
    };
    return { test, left: like(a, b), right: like(b, a) };
  }

  private operand(): Operand {
    const letterCase = this.take("upper", "lower") as "upper" | "lower" | undefined;
    if (letterCase) this.require("(");
    const isDate = this.take("date", "timestamp");
    const written = this.tokens[this.next]?.[0] ?? "";
    const text = /^'.*'$/s.test(written) && written.length > 1 ? written.slice(1, -1).replaceAll("''", "'") : undefined;
    const value = isDate ? timeOf(text ?? "") : (text ?? (/^-?\.?\d/.test(written) ? Number(written) : Number.NaN));
    const field = isDate ? undefined : fieldNamed(written.replaceAll('"', ""));
    if (!field && Number.isNaN(value))
      this.fail(isDate ? "a date such as '2021-06-15'" : `a number, 'text' or ${A_FIELD}`);
    this.next++;
    if (letterCase) this.require(")");
    if (field) return field.own ? { field: field.own, letterCase } : { value: 1 };
    return {
      value: !letterCase ? value : letterCase === "upper" ? `${value}`.toUpperCase() : `${value}`.toLowerCase(),
    };
  }

  private take(...words: readonly string[]): string | undefined {
    const word = this.tokens[this.next]?.[0].toLowerCase();
    if (!words.includes(word)) return undefined;
    this.next++;
    return word;
  }

  private require(word: string): true {
    return this.take(word) ? true : this.fail(word.toUpperCase());
  }

  private fail(expected: string, by = 0): never {
    const at = this.tokens[this.next + by]?.index;
    const place = at === undefined ? "its end" : `character ${at + 1}, ${quote(this.text.slice(at, at + 20))}`;
    throw new SkyquiltError("bad-argument", `where has a mistake at ${place}: expected ${expected}`);
  }
}
