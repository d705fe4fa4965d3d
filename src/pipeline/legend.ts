import { SkyquiltError } from "../base/errors.js";
import { tag } from "../base/xml-writer.js";
import type { StyleSettings } from "../config/settings/styles.js";
import { loadSharp } from "../raster/sharp.js";
import type { Range } from "../stages/display.js";
import { colourMap } from "../stages/paint/colour-maps.js";
import { rangeOf } from "../stages/paint/painter.js";
import { stopsOf } from "../stages/paint/ramp.js";

const [MARGIN, BAR, ROW, LETTER] = [12, 20, 24, 8];
const LONGEST_LABEL = 60;

/** Tells a colour map's values, and blends between these many of its colours. */
const [TICKS, SHADES] = [5, 64];

/** A style that has a legend has stops or a colour map. */
export type LegendStyle = Pick<StyleSettings, "type" | "stops" | "colormap" | "minimum" | "maximum" | "gamma">;

export interface Row {
  readonly colour: string;
  readonly label: string;
}

/** A ramp's highest first, and the classes' lowest. */
export function legendRows(style: LegendStyle, count = TICKS): Row[] {
  const unit = style.type === "slope" || style.type === "aspect" ? "°" : "";
  const rows = (style.colormap ? stopsAlong(style, count) : stopsOf(style)).map(({ colour, value, to, label }) => ({
    colour,
    label: (label ?? `${value}${to === undefined ? unit : ` to ${to}`}`).slice(0, LONGEST_LABEL),
  }));
  return style.type === "classes" ? rows : rows.reverse();
}

function stopsAlong(style: LegendStyle, count: number): LegendStyle["stops"] {
  const [[low, high], colourAt] = [rangeOf(style, 0) as Range, colourMap(style.colormap as string, style.gamma)];
  const digits = Math.max(0, 3 - Math.floor(Math.log10(Math.abs(high - low))));
  return Array.from({ length: count }, (_, i) => ({
    value: Number((low + ((high - low) * i) / (count - 1)).toFixed(Math.min(20, digits))),
    colour: `#${Buffer.from(colourAt(i / (count - 1))).toString("hex")}ff`,
    label: undefined,
    to: undefined,
  }));
}

export function legendSize(style: LegendStyle): { width: number; height: number } {
  const rows = legendRows(style);
  return {
    width: 3 * MARGIN + BAR + LETTER * Math.max(...rows.map(({ label }) => label.length)),
    height: 2 * MARGIN + ROW * (rows.length - 1),
  };
}

/** A PNG. A ramp's stops are evenly spaced, so that every label has room. */
export async function drawLegend({ style }: { style: LegendStyle }): Promise<Uint8Array> {
  const rows = legendRows(style);
  const size = legendSize(style);
  const opacityOf = (colour: string): number => Number.parseInt(colour.slice(7), 16) / 255;
  const stops = legendRows(style, SHADES).map(({ colour }, i, { length }) =>
    tag("stop", { offset: i / (length - 1), "stop-color": colour.slice(0, 7), "stop-opacity": opacityOf(colour) }),
  );
  const swatches = rows.map(({ colour }, i) => {
    const square = { x: MARGIN, y: MARGIN + i * ROW - BAR / 2, width: BAR, height: BAR, stroke: "#0004" };
    return tag("rect", { ...square, fill: colour.slice(0, 7), "fill-opacity": opacityOf(colour) });
  });
  const bar = [
    tag("linearGradient", { id: "ramp", x2: 0, y2: 1 }, stops),
    tag("rect", { x: MARGIN, y: MARGIN, width: BAR, height: size.height - 2 * MARGIN, fill: "url(#ramp)" }),
    rows.map((_, i) => tag("rect", { x: MARGIN + BAR, y: MARGIN + i * ROW - 0.5, width: 4, height: 1 })),
  ];
  const svg = tag(
    "svg",
    { xmlns: "http://www.w3.org/2000/svg", ...size, "font-family": "sans-serif", "font-size": 12 },
    tag("rect", { ...size, fill: "#fff" }),
    style.type === "classes" ? swatches : bar,
    rows.map(({ label }, i) => tag("text", { x: MARGIN + BAR + 8, y: MARGIN + i * ROW + 4 }, label)),
  );
  try {
    return new Uint8Array(await (await loadSharp())(Buffer.from(svg.text)).png().toBuffer());
  } catch (cause) {
    throw new SkyquiltError("unsupported", "Text cannot be drawn on this server.", { cause });
  }
}
