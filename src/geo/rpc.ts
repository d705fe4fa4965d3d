import type { Point } from "./rect.js";

/**
 * Rational polynomial coefficients, in the order of the TIFF tag and of NITF's RPC00B: the offsets of line, sample,
 * latitude, longitude and height; their scales; and twenty terms each for the line's numerator and denominator, and
 * the sample's.
 */
export type Rpcs = readonly number[];

export const RPC_LENGTH = 90;
export const RPC_TERMS = 20;

/** From longitude, latitude and height to pixels, counted from the image's outer corner. */
export function rpcProjector(rpcs: Rpcs): (longitude: number, latitude: number, height: number) => Point | undefined {
  const [line, sample, latitude0, longitude0, height0, lines, samples, latitudes, longitudes, heights] = rpcs;
  const c = Float64Array.from(rpcs);
  const cubic = (i: number, l: number, p: number, h: number): number =>
    c[i] +
    l * (c[i + 1] + p * (c[i + 4] + h * c[i + 10] + p * c[i + 12]) + h * (c[i + 5] + h * c[i + 13])) +
    l * l * (c[i + 7] + l * c[i + 11] + p * c[i + 14] + h * c[i + 17]) +
    p * (c[i + 2] + h * (c[i + 6] + h * c[i + 16]) + p * (c[i + 8] + p * c[i + 15] + h * c[i + 18])) +
    h * (c[i + 3] + h * (c[i + 9] + h * c[i + 19]));
  return (longitude, latitude, height) => {
    const east = longitude - longitude0;
    const l = (east - 360 * Math.round(east / 360)) / longitudes;
    const p = (latitude - latitude0) / latitudes;
    const h = (height - height0) / heights;
    // RPCs count from the first pixel's centre.
    const column = (cubic(50, l, p, h) / cubic(70, l, p, h)) * samples + sample + 0.5;
    const row = (cubic(10, l, p, h) / cubic(30, l, p, h)) * lines + line + 0.5;
    return Number.isFinite(column + row) ? [column, row] : undefined;
  };
}

/** The middle of the ground that the RPCs were fitted to, and how far that reaches up and down. */
export function rpcGround(rpcs: Rpcs): { centre: Point; height: number; heightScale: number; degrees: number } {
  return { centre: [rpcs[3], rpcs[2]], height: rpcs[4], heightScale: Math.abs(rpcs[9]), degrees: Math.abs(rpcs[7]) };
}
