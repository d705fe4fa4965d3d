// One item's bands as stages of values, whether it is a file or a scene.
import type { CatalogBand } from "../../catalog/band-table.js";
import type { Catalog } from "../../catalog/catalog.js";
import { displayOptions } from "../../catalog/imagery-settings.js";
import { type Header, scalingOf } from "../../catalog/index/header.js";
import type { Item } from "../../catalog/index/item.js";
import { bandNamed, sourceOfBand } from "../../catalog/index/scene.js";
import { scalingUnder } from "../../catalog/scenes/configured-scenes.js";
import type { SampleType } from "../../raster/sample-types.js";
import { type DisplayOptions, usedAlphaBand } from "../../stages/display.js";
import type { ImageInfo, Scaling } from "../../stages/image-info.js";
import { alignedTo, finestStage, LevelDrawings } from "../../stages/maths/aligned.js";
import { computed, valuesInfo } from "../../stages/maths/combined.js";
import type { Expression } from "../../stages/maths/expression.js";
import { parseExpression } from "../../stages/maths/parse.js";
import type { Drawing } from "../../stages/resample/drawing.js";
import { type SampleOptions, Samples } from "../../stages/samples.js";
import { WaveletNoData } from "../../stages/wavelet-no-data.js";
import { ItemStage } from "../item-stage.js";
import { NearNoData } from "../near-no-data.js";
import type { PlacedStage, StageKit } from "../render-mode.js";
import { fileOfScene } from "./scene-files.js";

export interface BandReading {
  readonly type?: SampleType;
  readonly cancelsAlpha?: boolean;
  /** Whether any band is taken for classes. */
  readonly isCategorical?: boolean;
}

/** Where an item has a band. */
export interface FileBand {
  readonly file: Item;
  /** Counted from 0. */
  readonly index: number;
  /** In place of the file's own. */
  readonly scaling?: Scaling;
  readonly noData?: number;
  readonly isCategorical?: boolean;
  /** Whether the band that the file tags as alpha has been given a name, as infrared is. */
  readonly hasNamedAlpha?: boolean;
}

/** Among scenes, a file that is none has no bands to name. */
export function hasBand({ bands }: Catalog, { scene, bands: count }: Header, { name, number }: CatalogBand): boolean {
  return scene ? !!bandNamed(scene, name) || !!scene.isGuessed : !bands.hasScenes && number <= count;
}

/** Undefined if it lacks the band, or computes it. */
export async function locateBand(catalog: Catalog, item: Item, band: CatalogBand): Promise<FileBand | undefined> {
  const { header } = item;
  if (!hasBand(catalog, header, band)) return undefined;
  if (!header.scene) {
    const { rule, number } = band;
    const scaling = rule && scalingUnder(rule, header.scaling && scalingOf(header, number - 1));
    const hasNamedAlpha = !!catalog.bands.bands[header.alphaBand ?? -1]?.rule;
    return {
      file: item,
      index: number - 1,
      scaling,
      noData: rule?.noData,
      isCategorical: band.isCategorical,
      hasNamedAlpha,
    };
  }
  const own = bandNamed(header.scene, band.name);
  const source = own && sourceOfBand(item, own);
  // Opening an asset corrects a wrong guess at its bands.
  if (!own) await fileOfScene(catalog, item, 0);
  if (!own || !source) return undefined;
  const file = await fileOfScene(catalog, item, source.file);
  const alpha = item.scene?.sources.findIndex((one) => one.file === source.file && one.index === file.header.alphaBand);
  const hasNamedAlpha = !/^(alpha|b\d+)$/.test(header.scene.bands[alpha ?? -1]?.name ?? "alpha");
  return { ...source, file, hasNamedAlpha, scaling: own.scaling, isCategorical: own.isCategorical };
}

/** After scale and offset, on the grid of the band's file. */
export async function bandStage(
  item: Item,
  band: CatalogBand,
  kit: StageKit,
  reading: BandReading = {},
): Promise<PlacedStage | undefined> {
  const formula = item.header.scene && bandNamed(item.header.scene, band.name)?.expression;
  if (formula) return flagStage(item, parseExpression(formula), kit);
  const found = await locateBand(kit.source.catalog, item, band);
  return found && kit.withLevels(valuesOf(found, kit, reading));
}

/** An expression of one result, which is never blended. Undefined if the item lacks one of its bands. */
export async function flagStage(item: Item, expression: Expression, kit: StageKit): Promise<PlacedStage | undefined> {
  const named = expression.bands.map(({ name }) => kit.source.catalog.bands.named(name));
  const cancelsAlpha = named.some(({ isAlpha }) => isAlpha);
  const bands = await Promise.all(named.map((band) => bandStage(item, band, kit, { cancelsAlpha })));
  return joined(bands, kit, { ...valuesInfo(1), categorical: true }, (aligned) => computed(aligned, expression, true));
}

/** What `combine` makes of some stages, on the grid of the finest. Undefined if one of them is. */
export function joined(
  given: readonly (PlacedStage | undefined)[],
  kit: StageKit,
  info: ImageInfo,
  combine: (aligned: Drawing[]) => Drawing,
): PlacedStage | undefined {
  if (given.includes(undefined)) return undefined;
  const stages = given.map((one) => (one as PlacedStage).stage);
  const grid = finestStage(stages);
  const { file } = given[stages.indexOf(grid)] as PlacedStage;
  const { resampling } = kit.source.catalog.settings;
  const stage = new LevelDrawings(grid, { ...info, lossy: file.header.lossy }, (level) =>
    combine(stages.map((one) => alignedTo(grid, level, one, resampling))),
  );
  return { file, stage };
}

/** What decides which of a file's pixels are valid. */
export function validityOf(
  { settings }: Catalog,
  { file, noData, isCategorical, hasNamedAlpha }: FileBand,
): DisplayOptions {
  const shown = displayOptions(settings);
  const isFlags = isCategorical && file.header.bands === 1 && file.header.colorModel !== "palette";
  return {
    noData: noData === undefined ? shown.noData : [noData],
    blackIsNoData: shown.blackIsNoData && !isFlags,
    alpha: !hasNamedAlpha && usedAlphaBand(file.header, shown) !== undefined,
    fuzziness: isCategorical ? 0 : new NearNoData(settings).clearedRadius(file.header),
  };
}

function valuesOf(found: FileBand, { source }: StageKit, { type = "float32", ...reading }: BandReading): ItemStage {
  const { file, index, scaling, noData } = found;
  const { settings } = source.catalog;
  const isCategorical = found.isCategorical || reading.isCategorical;
  const usual = validityOf(source.catalog, { ...found, isCategorical });
  const options: SampleOptions = {
    type,
    scaling,
    bands: [index],
    isScaled: true,
    validity: { ...usual, alpha: usual.alpha && !reading.cancelsAlpha },
    // The catalog's no-data is the colour of a collar, which the whole pixel must have.
    testsOwnBands: noData !== undefined || !(settings.noData || settings.useBlackNoData),
  };
  return new ItemStage(file, source, {
    info: { ...valuesInfo(1, type), transform: file.transform, crs: file.header.crs },
    stamp: `band ${JSON.stringify(options)} ${!!isCategorical}`,
    resampling: isCategorical ? "nearest" : undefined,
    apply(reader) {
      const samples = new Samples(reader, options);
      const value = (usual.noData ?? reader.info.noData)?.[0];
      return value === undefined || usual.alpha || isCategorical ? samples : new WaveletNoData(samples, value);
    },
  });
}

/** Differs with any setting that changes how these bands are read. Those of scenes are in each scene's digest. */
export function readingStamp({ settings, bands: table }: Catalog, bands: readonly CatalogBand[]): unknown {
  const { noData, useBlackNoData, alpha, resampling } = settings;
  const named = bands.map(({ name, number, rule, isCategorical }) =>
    table.hasScenes ? [name, isCategorical] : [number, isCategorical, rule?.scale, rule?.offset, rule?.noData],
  );
  const alphas = table.bands.filter(({ isAlpha, rule }) => isAlpha && rule).map(({ number }) => number);
  return [named, alphas, noData, useBlackNoData, alpha, settings.bands, resampling, new NearNoData(settings).fuzziness];
}
