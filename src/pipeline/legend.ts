import { SkyquiltError } from "../base/errors.js";
import { tag } from "../base/xml-writer.js";
import type { StyleSettings } from "../config/settings/styles.js";
import { loadSharp } from "../raster/sharp.js";
import { stopsOf } from "../stages/paint/ramp.js";

const [MARGIN, BAR, ROW, LETTER] = [12, 20, 24, 8];
const LONGEST_LABEL = 60;

/** The highest first. */
function rowsOf(style: StyleSettings): { colour: string; label: string }[] {
  return stopsOf(style)
    .map(({ colour, value, label }) => ({ colour, label: (label ?? String(value)).slice(0, LONGEST_LABEL) }))
    .reverse();
}

export function legendSize(style: StyleSettings): { width: number; height: number } {
  const rows = rowsOf(style);
  return {
    width: 3 * MARGIN + BAR + LETTER * Math.max(...rows.map(({ label }) => label.length)),
    height: 2 * MARGIN + ROW * (rows.length - 1),
  };
}

/** A PNG of a ramp. Its stops are evenly spaced, so that every label has room. */
export async function drawLegend({ style }: { style: StyleSettings }): Promise<Uint8Array> {
  const rows = rowsOf(style);
  const size = legendSize(style);
  const stops = rows.map(({ colour }, i) =>
    tag("stop", {
      offset: i / (rows.length - 1),
      "stop-color": colour.slice(0, 7),
      "stop-opacity": Number.parseInt(colour.slice(7), 16) / 255,
    }),
  );
  const svg = tag(
    "svg",
    { xmlns: "http://www.w3.org/2000/svg", ...size, "font-family": "sans-serif", "font-size": 12 },
    tag("linearGradient", { id: "ramp", x2: 0, y2: 1 }, stops),
    tag("rect", { ...size, fill: "#fff" }),
    tag("rect", { x: MARGIN, y: MARGIN, width: BAR, height: size.height - 2 * MARGIN, fill: "url(#ramp)" }),
    rows.map(({ label }, i) => [
      tag("rect", { x: MARGIN + BAR, y: MARGIN + i * ROW - 0.5, width: 4, height: 1 }),
      tag("text", { x: MARGIN + BAR + 8, y: MARGIN + i * ROW + 4 }, label),
    ]),
  );
  try {
    return new Uint8Array(await (await loadSharp())(Buffer.from(svg.text)).png().toBuffer());
  } catch (cause) {
    throw new SkyquiltError("unsupported", "Text cannot be drawn on this server.", { cause });
  }
}
