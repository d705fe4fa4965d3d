import type { ValidityRule } from "../raster/validity.js";
import type { Stage } from "./stage.js";

/** A stage that may be able to read some of its bands for less than all. */
export interface SeparateBands {
  readonly hasSeparateBands: boolean;
  /** Only the samples of the result are meant to be used, not its other info. */
  withBands(bands: readonly number[]): Stage;
}

/** What to read, with the bands and the rule counted as that stage counts them. */
export interface BandSubset {
  readonly stage: Stage;
  readonly bands: readonly number[];
  readonly rule: ValidityRule;
}

export function hasSeparateBands(stage: Stage): stage is Stage & SeparateBands {
  return !!(stage as Partial<SeparateBands>).hasSeparateBands;
}

/** The cheapest way to these bands, and to those that the rule tests. */
export function subsetOf(stage: Stage, bands: readonly number[], rule: ValidityRule): BandSubset {
  if (!hasSeparateBands(stage)) return { stage, bands, rule };
  const tested = [...rule.noData, ...(rule.alpha ? [rule.alpha] : [])].map(({ band }) => band);
  const needed = [...new Set([...bands, ...tested])].sort((a, b) => a - b);
  if (needed.length === stage.info.bands) return { stage, bands, rule };
  const moved = <Test extends { band: number }>(test: Test): Test => ({ ...test, band: needed.indexOf(test.band) });
  return {
    stage: stage.withBands(needed),
    bands: bands.map((band) => needed.indexOf(band)),
    rule: { ...rule, alpha: rule.alpha && moved(rule.alpha), noData: rule.noData.map(moved) },
  };
}
