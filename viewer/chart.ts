import { make } from "./dom.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [272, 128, 44, 8, 8, 20];
const COLOURS = ["#5cc8ff", "#ffcb57", "#c792ea", "#7ee787"];
const BAND_COLOURS: Readonly<Record<string, string>> = { red: "#ff7b72", green: "#7ee787", blue: "#79b8ff" };

export interface Curve {
  readonly name: string;
  /** From left to right. A null leaves a gap. */
  readonly points: readonly (readonly [x: number, y: number | null])[];
}

export interface ChartOptions {
  /** What a screen reader says. */
  readonly title: string;
  readonly describeX: (x: number) => string;
  /** `dots` joins the points across any gap, and `area` has no scale for its heights. */
  readonly kind: "line" | "dots" | "area";
}

export function shortNumber(value: number): string {
  return String(Number(value.toPrecision(Math.abs(value) >= 1000 ? 5 : 3)));
}

function shape(tag: string, attributes: Record<string, string | number>, ...children: (Node | string)[]): SVGElement {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

export function chart(curves: readonly Curve[], { title, describeX, kind }: ChartOptions): HTMLElement {
  const all = curves.flatMap(({ points }) => points);
  const [xs, ys] = [all.map(([x]) => x), all.flatMap(([, y]) => y ?? [])];
  if (ys.length === 0) return make("small", {}, "There are no values to plot.");
  const [west, east, low, high] = [
    Math.min(...xs),
    Math.max(...xs),
    kind === "area" ? 0 : Math.min(...ys),
    Math.max(...ys),
  ];
  const [left, floor] = [kind === "area" ? RIGHT : LEFT, HEIGHT - BOTTOM];
  const share = (value: number, from: number, to: number): number => (to > from ? (value - from) / (to - from) : 0.5);
  const across = (x: number): number => left + share(x, west, east) * (WIDTH - RIGHT - left);
  const down = (y: number): number => floor - share(y, low, high) * (floor - TOP);
  const label = (x: number, y: number, anchor: string, text: string): SVGElement =>
    shape("text", { x, y, "text-anchor": anchor }, text);

  const colours = curves.map(
    ({ name }, i) => BAND_COLOURS[name.replace(/^visual_/, "")] ?? COLOURS[i % COLOURS.length],
  );
  const marks = curves.flatMap(({ name, points }, i) => {
    const shown = points.filter(([, y]) => kind === "line" || y !== null);
    const steps = shown.map(([x, y], n) =>
      y === null ? "" : `${(shown[n - 1]?.[1] ?? null) === null ? "M" : "L"}${across(x)},${down(y)}`,
    );
    const d = kind === "area" ? `${steps.join("")}V${floor}H${left}Z` : steps.join("");
    const dots = (kind === "dots" ? shown : []).map(([x, y]) =>
      shape(
        "circle",
        { cx: across(x), cy: down(y as number), r: 3, fill: colours[i] },
        shape("title", {}, `${name}, ${describeX(x)}: ${y}`),
      ),
    );
    return [shape("path", { d, stroke: colours[i], fill: kind === "area" ? `${colours[i]}40` : "none" }), ...dots];
  });
  const scale = kind === "area" ? [] : [low, high].map((y) => label(left - 6, down(y) + 4, "end", shortNumber(y)));
  const picture = shape(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": title },
    shape("path", { d: `M${left},${TOP}V${floor}H${WIDTH - RIGHT}`, class: "axes" }),
    ...marks,
    ...scale,
    label(left, HEIGHT - 4, "start", describeX(west)),
    label(WIDTH - RIGHT, HEIGHT - 4, "end", describeX(east)),
  );
  const key = curves.map(({ name }, i) => {
    const entry = make("span", {}, name);
    entry.style.color = colours[i];
    return entry;
  });
  return make("figure", { className: "chart" }, picture, make("figcaption", {}, ...key));
}
