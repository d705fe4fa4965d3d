import { SAMPLE_ARRAYS } from "../../../src/raster/sample-types.js";

export const samplesOf = (bytes, type) => new SAMPLE_ARRAYS[type](Uint8Array.from(bytes).buffer);

/** Infinite if the two differ in length. */
export function worstDifference(ours, theirs, type = "uint8") {
  if (ours.length !== theirs.length) return Infinity;
  const [a, b] = [samplesOf(ours, type), samplesOf(theirs, type)];
  let worst = 0;
  for (let at = 0; at < a.length; at++) worst = Math.max(worst, Math.abs(a[at] - b[at]));
  return worst;
}
