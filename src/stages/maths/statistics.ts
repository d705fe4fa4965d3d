/** What some of a band's values come to. Those of two parts can be joined. */
export interface Moments {
  readonly count: number;
  readonly min: number;
  readonly max: number;
  readonly mean: number;
  /** The sum of the squares of their distances from the mean. */
  readonly spread: number;
}

export interface BandStatistics {
  readonly count: number;
  /** Null where there is no value. */
  readonly min: number | null;
  readonly max: number | null;
  readonly mean: number | null;
  /** Of the whole population, as numpy has it. */
  readonly std: number | null;
  readonly sum: number;
  /** The count in each bin, and then the bins' edges. The last bin holds its upper edge too. */
  readonly histogram: readonly [counts: readonly number[], edges: readonly number[]];
}

/** One band in one part of an image. It has counts only where the bins were given. */
export interface Tally {
  readonly moments: Moments;
  readonly counts: readonly number[];
}

/** For each band. */
export type BinEdges = readonly (readonly number[])[];

const NO_MOMENTS: Moments = { count: 0, min: Infinity, max: -Infinity, mean: 0, spread: 0 };

/** `pass` measures each part. Bins that span the values take a second one, since their ends must be known first. */
export async function measureInPasses(
  bands: number,
  bins: number,
  range: readonly number[] | undefined,
  pass: (edges?: BinEdges) => AsyncIterable<readonly Tally[]>,
): Promise<BandStatistics[]> {
  const none = Array<Tally>(bands).fill({ moments: NO_MOMENTS, counts: [] });
  const total = async (edges?: BinEdges): Promise<Tally[]> => {
    let sums = none;
    for await (const part of pass(edges))
      sums = sums.map(({ moments, counts }, band) => ({
        moments: joinMoments(moments, part[band].moments),
        counts: part[band].counts.map((count, bin) => count + (counts[bin] ?? 0)),
      }));
    return sums;
  };
  const edges = (range ? none : await total()).map(({ moments }) => binEdges(moments, bins, range));
  return (await total(edges)).map(({ moments, counts }, band) => statisticsOf(moments, counts, edges[band]));
}

/** Of the finite samples at the valid pixels. The samples are interleaved, with no gap between rows. */
export function measurePart(samples: Float32Array | Float64Array, mask: Uint8Array, edges?: BinEdges): Tally[] {
  const bands = samples.length / mask.length;
  const valid = new Float64Array(mask.length);
  return Array.from({ length: bands }, (_, band) => {
    let count = 0;
    for (let pixel = 0; pixel < mask.length; pixel++) {
      const value = samples[pixel * bands + band];
      if (mask[pixel] && Number.isFinite(value)) valid[count++] = value;
    }
    const values = valid.subarray(0, count);
    return { moments: momentsOf(values), counts: edges ? histogramOf(values, edges[band]) : [] };
  });
}

function momentsOf(values: Float64Array): Moments {
  if (values.length === 0) return NO_MOMENTS;
  let [min, max, sum, spread] = [Infinity, -Infinity, 0, 0];
  for (let i = 0; i < values.length; i++) {
    if (values[i] < min) min = values[i];
    if (values[i] > max) max = values[i];
    sum += values[i];
  }
  const mean = sum / values.length;
  for (let i = 0; i < values.length; i++) spread += (values[i] - mean) * (values[i] - mean);
  return { count: values.length, min, max, mean, spread };
}

function joinMoments(a: Moments, b: Moments): Moments {
  const count = a.count + b.count;
  if (count === 0) return a;
  const apart = b.mean - a.mean;
  return {
    count,
    min: Math.min(a.min, b.min),
    max: Math.max(a.max, b.max),
    mean: a.mean + (apart * b.count) / count,
    spread: a.spread + b.spread + (apart * apart * a.count * b.count) / count,
  };
}

/** As numpy places them: over the range, or else over the values. */
function binEdges({ count, min, max }: Moments, bins: number, range?: readonly number[]): number[] {
  const [low, high] = range ?? (count === 0 ? [0, 1] : min === max ? [min - 0.5, max + 0.5] : [min, max]);
  return Array.from({ length: bins + 1 }, (_, i) => (i === bins ? high : low + i * ((high - low) / bins)));
}

function histogramOf(values: Float64Array, edges: readonly number[]): number[] {
  const bins = edges.length - 1;
  const [low, high, counts] = [edges[0], edges[bins], new Uint32Array(bins)];
  const perValue = bins / (high - low);
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (value < low || value > high) continue;
    let bin = Math.min(bins - 1, Math.floor((value - low) * perValue));
    // Rounding may have put a value that lies on an edge on its wrong side.
    if (value < edges[bin]) bin--;
    else if (bin < bins - 1 && value >= edges[bin + 1]) bin++;
    counts[bin]++;
  }
  return [...counts];
}

function statisticsOf(
  { count, min, max, mean, spread }: Moments,
  counts: readonly number[],
  edges: readonly number[],
): BandStatistics {
  const histogram = [edges.slice(1).map((_, bin) => counts[bin] ?? 0), edges] as const;
  if (count === 0) return { min: null, max: null, mean: null, std: null, count, sum: 0, histogram };
  return { min, max, mean, std: Math.sqrt(spread / count), count, sum: mean * count, histogram };
}
