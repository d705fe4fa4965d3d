import { quote } from "../base/errors.js";
import { distance } from "../base/spelling.js";
import type { Field } from "../config/fields.js";
import { type JpipSettings, jpipShape } from "../config/settings/jpip.js";
import type { ValueType } from "../config/values.js";

interface JpipOption {
  readonly key: string;
  /** With its dash. */
  readonly name: string;
  readonly doc: string;
  readonly type: ValueType<unknown>;
  readonly isFlag: boolean;
  readonly isList: boolean;
  readonly fallback: unknown;
}

export interface JpipCommand {
  readonly target?: string;
  /** What the options say, over the config's `Jpip` section. */
  readonly overrides: Partial<JpipSettings>;
  /** Text to print, in place of serving. */
  readonly asksFor?: "version" | "usage" | "brief usage";
}

const QUESTIONS: Readonly<Record<string, JpipCommand["asksFor"]>> = {
  "-v": "version",
  "-version": "version",
  "-u": "brief usage",
  "-usage": "usage",
};

/** The settings' table gives the options too. */
const OPTIONS: readonly JpipOption[] = Object.entries<Field<unknown>>(jpipShape.fields).flatMap(([key, field]) => {
  if (!("type" in field)) return [];
  const { type, doc, place } = field;
  const fallback = "fallback" in field ? field.fallback : [];
  const name = `-${field.name.toLowerCase()}`;
  return [{ key, name, doc, type, fallback, isFlag: type.schema.base === "boolean", isList: place === "elements" }];
});
const OFFERED = OPTIONS.filter(({ key }) => key !== "enabled");

export const JPIP_DEFAULTS = Object.fromEntries(OPTIONS.map(({ key, fallback }) => [key, fallback])) as JpipSettings;

/** Express Server's options have one dash, and two are taken as well. `refuse` must throw. */
export function parseJpipCommand(words: readonly string[], refuse: (message: string) => never): JpipCommand {
  const overrides: Record<string, unknown> = {};
  const targets: string[] = [];
  for (let at = 0; at < words.length; at++) {
    const name = words[at].replace(/^--/, "-");
    if (Object.hasOwn(QUESTIONS, name)) return { overrides, asksFor: QUESTIONS[name] };
    if (!name.startsWith("-")) {
      targets.push(words[at]);
      continue;
    }
    const [option] = OFFERED.toSorted((a, b) => distance(a.name, name) - distance(b.name, name));
    if (option.name !== name) refuse(`unknown option ${quote(words[at])}; the nearest is ${option.name}`);
    const written = option.isFlag ? "true" : words[++at];
    const value = written === undefined ? undefined : option.type.parse(written, process.cwd());
    if (value === undefined)
      refuse(
        `${name} ${written === undefined ? "has no value" : `is ${quote(written)}`}; expected ${option.type.expected}`,
      );
    overrides[option.key] = option.isList ? [...((overrides[option.key] ?? []) as unknown[]), value] : value;
  }
  if (targets.length > 1) refuse(`${quote(targets[1])} is a second TARGET; expected one`);
  return { target: targets[0], overrides };
}

export function describeOptions(isBrief: boolean): string {
  const rows = OFFERED.map(({ name, doc, type, isFlag, fallback }) => {
    const value = isFlag ? "" : type.schema.base === "string" ? ` <${type.schema.choices?.[0] ?? "TEXT"}>` : " <N>";
    const usual = ["string", "number"].includes(typeof fallback) ? ` (default: ${fallback})` : "";
    return [name + value, doc.replaceAll("`", "") + usual];
  });
  rows.push(["-v, -version", "Prints the version."], ["-u", "Lists the options."], ["-usage", "Explains them."]);
  return rows.map(([name, doc]) => (isBrief ? `  ${name}` : `  ${name.padEnd(26)}${doc}`)).join("\n");
}
