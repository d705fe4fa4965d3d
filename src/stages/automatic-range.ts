import { MASK, Raster } from "../raster/raster.js";
import { computeMask } from "../raster/validity.js";
import { subsetOf } from "./band-subset.js";
import { type DisplayOptions, type Range, shownBands, validityRule } from "./display.js";
import { sampleWindows } from "./sample-windows.js";
import type { Stage } from "./stage.js";

/** The share of samples that is clipped at each end. */
const TAIL = 0.02;
const QUANTILES = 200;
/** A cloud is as bright as this share of its brightest band in all the others. */
const WHITE = 0.75;
/** A picture is nearly black if its ground's median lies in this lowest share of the range. */
const DARK = 0.15;
const MOST_CLOUD_COVER = 0.6;
/** No sunlit ground is this many times as bright as its own median. */
const GLARE = 8;

/** What a sample of an image's shown bands holds. */
export interface Measurement {
  /** Without the tails. */
  readonly range: Range;
  /** Evenly spaced. */
  readonly quantiles: readonly number[];
  /** Whether its brightest part could be cloud. That of heights, or of a coloured surface, could not. */
  readonly mayHaveCloud: boolean;
  readonly isColour: boolean;
}

/** Undefined if the sample holds nothing valid. */
export async function measure(image: Stage, options: DisplayOptions): Promise<Measurement | undefined> {
  const { stage, bands, rule } = subsetOf(
    image,
    shownBands(image.info, options.bands),
    validityRule(image.info, options),
  );
  const values = bands.map((): number[] => []);
  for await (const pixels of sampleWindows(stage)) {
    using mask = Raster.allocate(pixels, MASK);
    computeMask(pixels, rule, mask);
    const [samples, valid] = [pixels.samples(), mask.bytes()];
    for (const [n, band] of bands.entries())
      for (let i = 0; i < valid.length; i++) if (valid[i]) values[n].push(Number(samples[i * stage.info.bands + band]));
  }
  const sorted = Float64Array.from(values.flat()).filter(Number.isFinite).sort();
  if (sorted.length === 0) return undefined;
  const tail = Math.floor(sorted.length * TAIL);
  const range: Range = [sorted[tail], sorted[sorted.length - 1 - tail]];
  const isColour = bands.length > 1;
  const isWhite = values.every(
    (band) => band.filter((value) => value >= WHITE * range[1]).length >= (TAIL / 2) * band.length,
  );
  return {
    range,
    quantiles: Array.from({ length: QUANTILES }, (_, i) => at(sorted, (i + 0.5) / QUANTILES)),
    mayHaveCloud: isColour ? isWhite : image.info.type === "uint16",
    isColour,
  };
}

/** The range to show. It is rounded coarsely, so that it seldom changes with the files. */
export function automaticRange(measured: readonly (Measurement | undefined)[]): Range | undefined {
  const found = measured.filter((one) => one !== undefined);
  if (found.length === 0) return undefined;
  const low = Math.min(...found.map(({ range }) => range[0]));
  const brightest = found.reduce((most, one) => (one.range[1] > most.range[1] ? one : most));
  const high = topOfGround(found, low, brightest) ?? brightest.range[1];
  if (low === high) return low === 0 ? [0, 1] : [low - Math.abs(low), high + Math.abs(high)];
  const step = 2 ** Math.floor(Math.log2((high - low) / 8));
  return [Math.floor(low / step) * step, Math.ceil(high / step) * step];
}

/** Undefined unless cloud would leave the ground nearly black. */
function topOfGround(found: readonly Measurement[], low: number, brightest: Measurement): number | undefined {
  const high = brightest.range[1];
  if (!brightest.mayHaveCloud || low === high) return undefined;
  // Zeros are the collar of a scene that declares no no-data, and not its ground.
  const all = Float64Array.from(found.flatMap(({ quantiles }) => quantiles))
    .filter((value) => value !== 0)
    .sort();
  const [ground, bright] = [
    all.filter((value) => value < low + (high - low) / 3),
    all.filter((value) => value > high - (high - low) / 3),
  ];
  if (ground.length <= (1 - MOST_CLOUD_COVER) * all.length) return undefined;
  const median = at(ground, 0.5);
  // Ground of one even tone shows as grey, not as white.
  const top = Math.max(at(ground, 0.95), 2 * median - low);
  if (median - low > DARK * (high - low) || top <= low) return undefined;
  // Thick cloud is a second peak, where ground only thins out. Ragged cloud is known by its glare.
  const isPeak = bright.length > all.length - ground.length - bright.length && high > 2 * top;
  return isPeak || (brightest.isColour && median > 0 && high > GLARE * median) ? top : undefined;
}

function at(sorted: Float64Array, share: number): number {
  return sorted[Math.floor(share * sorted.length)];
}
