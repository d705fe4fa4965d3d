import { badArgument, quote } from "../../base/errors.js";
import { type Expression, mistakeIn, type Operation, type Result } from "./expression.js";
import { FUNCTIONS, OTHER_NAMES } from "./functions.js";
import { StepBuilder } from "./step-builder.js";

const LONGEST = 1000;
const DEEPEST = 32;
const MOST_BANDS = 16;
const MOST_RESULTS = 16;

const TOKEN = /((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)|([\p{L}_][\p{L}\p{N}_]*)|\*\*|[<>=!]=|<>|>>|&&|\|\||\S/giu;
/** Other languages' signs, and those that word processors put in. */
const SPELLINGS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    ...{ "&&": "and", "||": "or", "!": "not", "^": "**", "=": "==", "<>": "!=" },
    ...{ "−": "-", "–": "-", "×": "*", "÷": "/", "≤": "<=", "≥": ">=", "≠": "!=" },
  }),
);
const KEYWORDS = ["and", "or", "not", "in"];
const CONSTANTS: ReadonlyMap<string, number> = new Map(
  Object.entries({ pi: Math.PI, nan: Number.NaN, true: 1, false: 0 }),
);
const COMPARISONS = ["<", "<=", ">", ">=", "==", "!="];
/** Those that bind more tightly than a comparison, the loosest first. The order is Python's. */
const ARITHMETIC = [["|"], ["&"], [">>"], ["+", "-"], ["*", "/", "%"]];

interface Token {
  readonly kind: "number" | "name" | "sign" | "end";
  readonly text: string;
  readonly at: number;
}

/** Whether a band can be called this in an expression. */
export function isBandName(name: string): boolean {
  const lower = name.toLowerCase();
  return /^[\p{L}_][\p{L}\p{N}_]{0,63}$/u.test(name) && !KEYWORDS.includes(lower) && !CONSTANTS.has(lower);
}

/** Several results are parted by semicolons or commas. Throws `bad-argument`, with `label` and the place. */
export function parseExpression(text: string, label = "expression"): Expression {
  if (text.length > LONGEST) throw badArgument(label, text, `at most ${LONGEST} characters`);
  return new Parser(text, label).all();
}

export function parseCondition(text: string, label: string): Expression {
  const expression = parseExpression(text, label);
  if (expression.results.length > 1) throw badArgument(label, text, "one condition, such as scl in (8, 9)");
  return expression;
}

class Parser {
  private readonly text: string;
  private readonly label: string;
  private readonly tokens: readonly Token[];
  private readonly steps: StepBuilder = new StepBuilder();
  private next = 0;
  private depth = 0;

  constructor(text: string, label: string) {
    this.text = text;
    this.label = label;
    const tokens = Array.from(text.matchAll(TOKEN), ({ 0: written, 1: number, 2: name, index: at }): Token => {
      const word = SPELLINGS.get(written) ?? written.toLowerCase();
      return { kind: number ? "number" : name && !KEYWORDS.includes(word) ? "name" : "sign", text: word, at };
    });
    this.tokens = [...tokens, { kind: "end", text: "", at: text.length }];
  }

  all(): Expression {
    const { text, steps } = this;
    const results: Result[] = [];
    do {
      if (results.length > 0 && this.token.kind === "end") break;
      if (results.length === MOST_RESULTS) this.fail(`expected at most ${MOST_RESULTS} expressions`);
      const { at } = this.token;
      const step = this.either();
      results.push({ text: text.slice(at, this.token.at).trim(), step, bands: steps.inputs[step] });
    } while (this.take(";", ","));
    if (this.token.kind !== "end") this.expected("an operator");
    if (steps.bands.length === 0) this.fail("expected at least one band, such as b1", 0);
    return { text, bands: steps.bands, steps: steps.steps, results };
  }

  private get token(): Token {
    return this.tokens[this.next];
  }

  private either(): number {
    let step = this.both();
    while (this.take("or")) step = this.steps.apply("or", step, this.both());
    return step;
  }

  private both(): number {
    let step = this.negation();
    while (this.take("and")) step = this.steps.apply("and", step, this.negation());
    return step;
  }

  private negation(): number {
    return this.take("not") ? this.steps.apply("not", this.nested(this.negation)) : this.comparison();
  }

  /** As in Python, `0 < x < 1` is two comparisons. */
  private comparison(): number {
    const { steps } = this;
    let left = this.arithmetic();
    const word = this.take("in", "not");
    if (word) {
      if (word === "not") this.require("in");
      const listed = this.list(this.take("[") ? "]" : this.require("(") && ")");
      const isAmong = listed.map((one) => steps.apply("==", left, one)).reduce((a, b) => steps.apply("or", a, b));
      return word === "not" ? steps.apply("not", isAmong) : isAmong;
    }
    let all: number | undefined;
    for (let sign = this.take(...COMPARISONS); sign; sign = this.take(...COMPARISONS)) {
      const right = this.arithmetic();
      const holds = steps.apply(sign as Operation, left, right);
      all = all === undefined ? holds : steps.apply("and", all, holds);
      left = right;
    }
    return all ?? left;
  }

  private arithmetic(rank = 0): number {
    const signs = ARITHMETIC[rank];
    if (!signs) return this.signed();
    let step = this.arithmetic(rank + 1);
    for (let sign = this.take(...signs); sign; sign = this.take(...signs)) {
      const right = this.arithmetic(rank + 1);
      step = sign === ">>" ? this.steps.shifted(step, right) : this.steps.apply(sign as Operation, step, right);
    }
    return step;
  }

  private signed(): number {
    const sign = this.take("-", "+", "~");
    if (sign) {
      const step = this.nested(this.signed);
      return sign === "+" ? step : this.steps.apply(sign === "-" ? "negate" : "not", step);
    }
    const base = this.operand();
    return this.take("**") ? this.steps.apply("pow", base, this.nested(this.signed)) : base;
  }

  private operand(): number {
    const { steps } = this;
    if (this.take("(")) {
      const step = this.nested(this.either);
      this.require(")");
      return step;
    }
    const { kind, text, at } = this.token;
    if (kind !== "number" && kind !== "name") this.fail("expected a band, a number, a function or (");
    this.next++;
    if (kind === "number") return steps.constant(Number(text));
    if (this.take("(")) return this.call(text, at);
    if (CONSTANTS.has(text)) return steps.constant(CONSTANTS.get(text) as number);
    const step = steps.band(text, at);
    if (steps.bands.length > MOST_BANDS) this.fail(`expected at most ${MOST_BANDS} bands`, at);
    return step;
  }

  private call(name: string, at: number): number {
    const known = FUNCTIONS.get(OTHER_NAMES.get(name) ?? name);
    if (!known)
      this.fail(`no function is named ${quote(name)}; expected one of ${[...FUNCTIONS.keys()].join(", ")}`, at);
    const { least, most, build } = known;
    const operands = this.list(")");
    if (operands.length < least || operands.length > most)
      this.fail(`${name} is given ${operands.length} values; expected ${least}${most > least ? " or more" : ""}`, at);
    return build(this.steps, operands);
  }

  private list(closing: string): number[] {
    const operands = [this.nested(this.either)];
    while (this.take(",") && this.token.text !== closing) operands.push(this.nested(this.either));
    this.require(closing);
    return operands;
  }

  private nested(parse: (this: Parser) => number): number {
    if (++this.depth > DEEPEST) this.fail(`it is nested too deeply; expected at most ${DEEPEST} levels`);
    const step = parse.call(this);
    this.depth--;
    return step;
  }

  private take(...signs: readonly string[]): string | undefined {
    const { kind, text } = this.token;
    return kind === "sign" && signs.includes(text) ? this.tokens[this.next++].text : undefined;
  }

  private require(sign: string): string {
    return this.take(sign) ?? this.expected(sign);
  }

  private expected(what: string): never {
    const { kind, text, at } = this.token;
    const mayBePlus = (kind === "name" || kind === "number" || text === "(") && this.text[at - 1] === " ";
    return this.fail(`expected ${what}${mayBePlus ? " (in a URL, + must be written %2B)" : ""}`);
  }

  private fail(problem: string, at: number = this.token.at): never {
    throw mistakeIn(this.label, this.text, at, problem);
  }
}
