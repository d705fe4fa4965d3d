import { decode, type Picture } from "../../bench/support/likeness.js";

export { decode, type Picture };

/** `colourAt` returns three or four bytes. */
export function painted(width, height, colourAt): Picture {
  const data = new Uint8Array(width * height * 4).fill(255);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at += 4) {
      const colour = colourAt(x, y);
      for (let i = 0; i < colour.length; i++) data[at + i] = colour[i];
    }
  }
  return { width, height, data };
}

export function pixelAt({ width, data }, x, y) {
  const at = (y * width + x) * 4;
  if (!(at >= 0 && at < data.length)) throw new Error(`there is no pixel at ${x}, ${y}`);
  return [data[at], data[at + 1], data[at + 2], data[at + 3]];
}

export function cropped(picture, left, top, width, height): Picture {
  const data = new Uint8Array(width * height * 4);
  for (let y = 0; y < height; y++) {
    const at = ((top + y) * picture.width + left) * 4;
    data.set(picture.data.subarray(at, at + width * 4), y * width * 4);
  }
  return { width, height, data };
}

/** Each distinct pixel, as "r,g,b,a". */
export function coloursOf({ data }) {
  const words = new Uint32Array(new Uint8Array(data).buffer);
  const colours = new Set<number>();
  for (let i = 0; i < words.length; i++) if (i === 0 || words[i] !== words[i - 1]) colours.add(words[i]);
  return [...colours].map((word) => new Uint8Array(Uint32Array.of(word).buffer).join()).sort();
}

/** The largest difference in any channel. */
export function worstDifference(a, b) {
  if (a.width !== b.width || a.height !== b.height)
    throw new Error(`${a.width} × ${a.height} is not ${b.width} × ${b.height}`);
  let worst = 0;
  for (let i = 0; i < a.data.length; i++) worst = Math.max(worst, Math.abs(a.data[i] - b.data[i]));
  return worst;
}

/** The mean difference in colour, over the pixels that are opaque in both. */
export function meanDifference(a, b) {
  let [sum, count] = [0, 0];
  for (let i = 0; i < a.data.length; i += 4) {
    if (a.data[i + 3] < 255 || b.data[i + 3] < 255) continue;
    for (let channel = 0; channel < 3; channel++, count++) sum += Math.abs(a.data[i + channel] - b.data[i + channel]);
  }
  return sum / count;
}

/** How far `a` is moved from `b`, in pixels: the least-squares fit of their difference to `b`'s gradients. */
export function displacement(a, b) {
  const grey = ({ data }, at) =>
    data[at * 4 + 3] === 255 ? data[at * 4] + data[at * 4 + 1] + data[at * 4 + 2] : Number.NaN;
  let [xx, xy, yy, xd, yd] = [0, 0, 0, 0, 0];
  for (let at = b.width + 1; at < b.width * (b.height - 1) - 1; at++) {
    const dx = (grey(b, at + 1) - grey(b, at - 1)) / 2;
    const dy = (grey(b, at + b.width) - grey(b, at - b.width)) / 2;
    const difference = grey(b, at) - grey(a, at);
    if (at % b.width === 0 || at % b.width === b.width - 1 || Number.isNaN(dx + dy + difference)) continue;
    xx += dx * dx;
    xy += dx * dy;
    yy += dy * dy;
    xd += dx * difference;
    yd += dy * difference;
  }
  return Math.hypot(yy * xd - xy * yd, xx * yd - xy * xd) / (xx * yy - xy * xy);
}

/** Smooth, and nowhere repeating, so that any shift shows. */
export const waves = (x, y) => [
  128 + 120 * Math.sin(x / 9 + Math.sin(y / 41)),
  128 + 120 * Math.sin(y / 11 + Math.sin(x / 37)),
  128 + 120 * Math.sin((x + y) / 53),
];

/** Different at every pixel. */
export function speckle(x, y) {
  const word = Math.imul(Math.imul(x + 1, 0x9e3779b1) ^ Math.imul(y + 1, 0x85ebca77), 0xc2b2ae3d) >>> 8;
  return [word & 255, (word >> 8) & 255, word >> 16];
}
