import { LRUCache } from "lru-cache";
import { isWithin } from "../base/periods.js";
import type { Catalog } from "../catalog/catalog.js";
import { displayOptions } from "../catalog/imagery-settings.js";
import type { StyleSettings } from "../config/settings/styles.js";
import { chosenStyle, drawnStyle, expressionOf, isComposite } from "../layers/drawn-style.js";
import type { LayerChoice } from "../layers/layer-choice.js";
import type { SampleType } from "../raster/sample-types.js";
import type { Expression } from "../stages/maths/expression.js";
import type { CompositeName } from "../stages/merge/composite.js";
import { bandMode } from "./bands/band-mode.js";
import { withMasks } from "./bands/masked-mode.js";
import { pictureMode } from "./bands/picture-mode.js";
import type { CatalogPipeline } from "./catalog-pipeline.js";
import type { ValueChoice } from "./job.js";
import type { Pipelines } from "./pipelines.js";
import { keepsSlopesIn, type RenderMode, renderModeOf, valuesMode } from "./render-mode.js";

/** One mosaic, in the stages that a job draws it from. */
export interface MosaicSource {
  readonly pipeline: CatalogPipeline;
  readonly index: number;
  /** Whether this is the mosaic's second drawing, which has the pixels near no-data too. */
  readonly isUnderlay: boolean;
}

/** Values that are computed from bands, each of which is mosaicked by itself, so that all expressions share it. */
export interface BandMaths {
  readonly expression: Expression;
  /** One for each of the expression's bands. */
  readonly bands: readonly CatalogPipeline[];
  readonly type: SampleType;
  /** Whether a pixel needs all the results. */
  readonly needsAll: boolean;
  /** Set where each scene is drawn by itself. */
  readonly composite?: CompositeName;
  readonly isExact?: boolean;
}

/** How one catalog enters a job. */
export interface LayerSource extends Pick<LayerChoice, "rule" | "resampling"> {
  /** With band maths, that of the first band. */
  readonly pipeline: CatalogPipeline;
  /** Undefined for the plain picture, and for plain values. */
  readonly style?: StyleSettings;
  /** Whether the mosaics hold values that the style is yet to paint. */
  readonly isPainted: boolean;
  readonly maths?: BandMaths;
  /** Those of the chosen time, the top one first. */
  readonly mosaics: readonly MosaicSource[];
}

type Stages = Omit<LayerSource, "mosaics">;

/** Requests choose their own styles, so they are bounded. */
const chosen = new WeakMap<CatalogPipeline, LRUCache<string, Stages>>();

/** With `ofFiles`, it is for one file by itself, and not as a band of its scene. */
export function sourceOf(
  choice: LayerChoice,
  pipelines: Pipelines,
  values?: ValueChoice,
  ofFiles = false,
): LayerSource {
  const whole = pipelines.catalog(choice.catalog);
  const plain = ofFiles ? whole.files : whole;
  const stages = recallStages(plain, choice, values);
  const { pipeline, maths } = stages;
  const { mosaics } = plain.catalog.snapshot;
  const indexes = [...mosaics.keys()].filter((index) => isWithin(mosaics[index].date, choice.time));
  const bare = !maths && indexes.some((index) => mosaics[index].date !== mosaics[indexes[0]].date) && pipeline.bare();
  const drawnBy = (own: CatalogPipeline, isUnderlay: boolean): MosaicSource[] =>
    indexes.map((index) => ({ pipeline: own, index, isUnderlay }));
  return {
    ...stages,
    rule: choice.rule,
    resampling: choice.resampling,
    mosaics: bare ? [...drawnBy(bare, false), ...drawnBy(pipeline, true)] : drawnBy(pipeline, false),
  };
}

function recallStages(plain: CatalogPipeline, choice: LayerChoice, values: ValueChoice | undefined): Stages {
  if (!choice.style && !choice.overrides && !values) return { pipeline: plain, isPainted: false };
  const known = chosen.get(plain) ?? new LRUCache<string, Stages>({ max: 64 });
  chosen.set(plain, known);
  const key = JSON.stringify([choice.style, choice.overrides, values]);
  const stages = known.get(key) ?? (values ? valueStages(plain, choice, values) : pictureStages(plain, choice));
  known.set(key, stages);
  return stages;
}

/** The one place that chooses between files painted before the mosaic, and their values. */
function pictureStages(plain: CatalogPipeline, choice: LayerChoice): Stages {
  const { catalog } = plain;
  const style = drawnStyle(catalog, choice);
  const inMode = (mode: RenderMode): CatalogPipeline => plain.inMode(withMasks(mode, catalog, style?.mask));
  if (!style || (style.type === "bands" && !style.expression && !isComposite(style)))
    return { style, isPainted: false, pipeline: inMode(pictureMode(catalog, style, !!choice.overrides)) };
  const expression = expressionOf(catalog, style);
  const number = plainHeights(catalog, style, expression);
  if (number)
    return {
      style,
      isPainted: true,
      pipeline: inMode(renderModeOf(catalog, { ...style, bands: style.bands && [number] })),
    };
  const maths = mathsOf(plain, style, expression, { type: "float32", needsAll: true });
  return { style, maths, isPainted: true, pipeline: maths.bands[0] };
}

/** The band's number, for a style that earlier releases could draw, so that what they stored stays in use. */
function plainHeights({ bands }: Catalog, style: StyleSettings, expression: Expression): number | undefined {
  const { number, rule } = bands.named(expression.bands[0].name);
  const isNew = style.expression || style.colormap || isComposite(style) || style.type === "classes";
  return isNew || bands.hasScenes || rule ? undefined : number;
}

function valueStages(plain: CatalogPipeline, choice: LayerChoice, values: ValueChoice): Stages {
  const { catalog } = plain;
  const { settings } = catalog;
  if (!values.maths) {
    const format = { ...values.format, categorical: settings.resampling === "nearest" };
    const mode = withMasks(valuesMode(values.bands, format, displayOptions(settings)), catalog, choice.overrides?.mask);
    return { pipeline: plain.inMode(mode), isPainted: false };
  }
  const style = chosenStyle(catalog, choice);
  const { format, isExact, isEveryBand } = values;
  const maths = mathsOf(plain, style, values.maths, { type: format.type, needsAll: false, isExact }, isEveryBand);
  return { style, maths, isPainted: false, pipeline: maths.bands[0] };
}

function mathsOf(
  plain: CatalogPipeline,
  style: StyleSettings | undefined,
  expression: Expression,
  wanted: Pick<BandMaths, "type" | "needsAll" | "isExact">,
  keepsAlpha = false,
): BandMaths {
  const { catalog } = plain;
  const named = expression.bands.map(({ name }) => catalog.bands.named(name));
  const reading = {
    type: wanted.type,
    // Whoever computes with the fourth band knows that it is no alpha.
    cancelsAlpha: !keepsAlpha && named.some(({ isAlpha }) => isAlpha),
    isCategorical: style?.type === "classes" && style.stops.every(({ to }) => to === undefined),
  };
  const keepsSlopes = keepsSlopesIn(catalog, style);
  const bands = named.map((band) =>
    plain.inMode(withMasks({ ...bandMode(catalog, band, reading), keepsSlopes }, catalog, style?.mask)),
  );
  const composite = style && isComposite(style) ? style.composite : wanted.isExact ? "first" : undefined;
  return { ...wanted, expression, bands, composite };
}
