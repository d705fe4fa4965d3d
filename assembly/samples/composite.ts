// Composites of scenes, on runs of `count` f32 samples that have room for whole vectors. NaN is no sample.

// @inline
function counted(counts: usize, four: v128): v128 {
  const valid = f32x4.eq(four, four);
  v128.store(counts, i32x4.sub(v128.load(counts), valid));
  return valid;
}

/** Adds a scene to a running sum (rule 0), minimum (1) or maximum (2). */
export function accumulate(rule: i32, totals: usize, counts: usize, scene: usize, count: i32): void {
  for (let at: usize = 0; at < <usize>(4 * count); at += 16) {
    const four = v128.load(scene + at);
    const before = v128.load(totals + at);
    const after =
      rule === 0 ? f32x4.add(before, four) : rule === 1 ? f32x4.pmin(before, four) : f32x4.pmax(before, four);
    v128.store(totals + at, v128.bitselect(after, before, counted(counts + at, four)));
  }
}

/**
 * Sorts the last of the `depth` runs whose addresses `runs` lists into those before it, sample by sample. Those that
 * are missing sink to the end, as infinity.
 */
export function sortIn(runs: usize, depth: i32, counts: usize, count: i32): void {
  const last = load<usize>(runs + 4 * (depth - 1));
  const end = <usize>(4 * count);
  for (let at: usize = 0; at < end; at += 16) {
    const four = v128.load(last + at);
    v128.store(last + at, v128.bitselect(four, f32x4.splat(Infinity), counted(counts + at, four)));
  }
  for (let i = 0; i < depth - 1; i++) {
    const run = load<usize>(runs + 4 * i);
    for (let at: usize = 0; at < end; at += 16) {
      const kept = v128.load(run + at);
      const moving = v128.load(last + at);
      v128.store(run + at, f32x4.pmin(kept, moving));
      v128.store(last + at, f32x4.pmax(moving, kept));
    }
  }
}

/** Of sorted runs. An even number of samples gives the mean of the middle two. */
export function median(runs: usize, counts: usize, to: usize, count: i32): void {
  for (let at: usize = 0; at < <usize>(4 * count); at += 4) {
    const samples = load<i32>(counts + at);
    if (!samples) continue;
    const lower = <f64>load<f32>(load<usize>(runs + 4 * ((samples - 1) >> 1)) + at);
    const upper = <f64>load<f32>(load<usize>(runs + 4 * (samples >> 1)) + at);
    store<f32>(to + at, <f32>((lower + upper) / 2));
  }
}
