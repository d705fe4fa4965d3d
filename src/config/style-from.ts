import { SkyquiltError } from "../base/errors.js";
import type { XmlElement } from "../base/xml-reader.js";
import { type StyleSettings, style } from "./settings/styles.js";
import { emptyElement, type Findings, ShapeReader } from "./shape-reader.js";

/** A style from a program's values, by the config's rules. Throws `bad-argument` with the first mistake. */
export function styleFrom({
  stops = [],
  ...attributes
}: {
  readonly type?: string;
  readonly colormap?: string;
  readonly stops?: readonly object[];
}): StyleSettings {
  const elementOf = (name: string, values: object, children: XmlElement[] = []): XmlElement => ({
    ...emptyElement(name, 0),
    children,
    attributes: Object.entries(values).flatMap(([key, value]) =>
      value === undefined ? [] : { name: key, value: String(value), line: 0 },
    ),
  });
  const findings: Findings = { errors: [], warnings: [], ignoredLayers: new Map() };
  const node = elementOf(
    "Style",
    { ...attributes, name: "style" },
    Array.from(stops, (stop) => elementOf("Stop", stop ?? {})),
  );
  const read = new ShapeReader("", findings).read(style, node);
  const mistake = findings.errors[0] ?? findings.warnings.find((warning) => warning.includes("unknown"));
  if (mistake) throw new SkyquiltError("bad-argument", mistake.replace(/^:0: | is ignored/g, ""));
  return read;
}
