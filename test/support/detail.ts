import { decode, speckle } from "./pictures.js";

export { detailRatio, throughJpeg } from "../../bench/support/likeness.js";

/** A scanned map: roads and contours a pixel or two wide at every angle, and print from 8 pixels up. */
export function mapSheet(side) {
  const shapes = [];
  const random = (i, k) => speckle(i, k).reduce((sum, byte) => (sum + byte) / 256, 0);
  for (let i = 0; i < side / 10; i++) {
    const [a, b, c, d, e, f] = [0, 1, 2, 3, 4, 5].map((k) => Math.round(random(i, k) * side));
    const course = i % 4 ? `M${a} ${b}Q${c} ${d} ${e} ${f}` : i % 8 ? `M0 ${a + 0.5}H${side}` : `M${a + 0.5} 0V${side}`;
    shapes.push(
      `<path d="${course}" fill="none" stroke="${["#222", "#a52", "#26b"][i % 3]}" stroke-width="${1 + Number(i % 5 === 0)}"/>`,
    );
  }
  for (let i = 0; i < side / 2; i++) {
    const [x, y, size] = [random(i, 6) * side, random(i, 7) * side, 8 + Math.round(40 * random(i, 8) ** 6)];
    shapes.push(`<text x="${x}" y="${y}" font-size="${size}" font-family="DejaVu Sans">Mill Creek ${i}</text>`);
  }
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="${side}" height="${side}"><rect width="100%" height="100%" fill="#f0ead8"/>${shapes.join("")}</svg>`;
  return decode(Buffer.from(svg));
}
