import { displayOptions } from "../catalog/imagery-settings.js";
import { isWithin } from "../catalog/index/dates.js";
import type { StyleSettings } from "../config/settings/styles.js";
import type { LayerChoice } from "../layers/layer-choice.js";
import { MERGE_METHODS } from "../stages/merge/methods.js";
import type { CatalogPipeline } from "./catalog-pipeline.js";
import type { ValueChoice } from "./job.js";
import type { Pipelines } from "./pipelines.js";
import { valuesMode } from "./render-mode.js";

/** One mosaic, in the stages that a job draws it from. */
export interface MosaicSource {
  readonly pipeline: CatalogPipeline;
  readonly index: number;
  /** Whether this is the mosaic's second drawing, which has the pixels near no-data too. */
  readonly isUnderlay: boolean;
}

/** How one catalog enters a job. */
export interface LayerSource {
  readonly pipeline: CatalogPipeline;
  /** Undefined for the plain picture, and for values. */
  readonly style?: StyleSettings;
  /** Those of the chosen time, the top one first. */
  readonly mosaics: readonly MosaicSource[];
}

/** The one place that chooses between files painted before the mosaic, and their values. */
export function sourceOf(choice: LayerChoice, pipelines: Pipelines, values?: ValueChoice): LayerSource {
  const plain = pipelines.catalog(choice.catalog);
  const { settings, snapshot } = plain.catalog;
  const style = values ? undefined : settings.styles.find(({ name }) => name === choice.style);
  const categorical = settings.resampling === "nearest";
  const chosen = values
    ? plain.inMode(valuesMode(values.bands, { ...values.format, categorical }, displayOptions(settings)))
    : plain.styled(style);
  const pipeline = choice.merge ? chosen.inMode({ ...chosen.mode, merge: MERGE_METHODS[choice.merge] }) : chosen;

  const { mosaics } = snapshot;
  const indexes = [...mosaics.keys()].filter((index) => isWithin(mosaics[index].date, choice.time));
  const bare = indexes.some((index) => mosaics[index].date !== mosaics[indexes[0]].date) && pipeline.bare();
  const drawnBy = (stages: CatalogPipeline, isUnderlay: boolean): MosaicSource[] =>
    indexes.map((index) => ({ pipeline: stages, index, isUnderlay }));
  return {
    pipeline,
    style,
    mosaics: bare ? [...drawnBy(bare, false), ...drawnBy(pipeline, true)] : drawnBy(pipeline, false),
  };
}
