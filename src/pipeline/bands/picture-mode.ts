import { hashOf } from "../../base/hash.js";
import type { CatalogBand } from "../../catalog/band-table.js";
import type { Catalog } from "../../catalog/catalog.js";
import type { Header } from "../../catalog/index/header.js";
import type { Item } from "../../catalog/index/item.js";
import { bandNamed } from "../../catalog/index/scene.js";
import { REFLECTANCE_GAMMA } from "../../catalog/scenes/satellite-bands.js";
import type { StyleSettings } from "../../config/settings/styles.js";
import { type Shading, shadingOf } from "../../layers/drawn-style.js";
import { pictureInfo, VALUES } from "../../stages/image-info.js";
import { combined } from "../../stages/maths/combined.js";
import { paintChannels } from "../../stages/paint/ranges.js";
import { ItemPicture } from "../item-stage.js";
import { type PlacedStage, type RenderMode, renderModeOf, type StageKit } from "../render-mode.js";
import { bandStage, type FileBand, hasBand, joined, locateBand, readingStamp, validityOf } from "./item-bands.js";
import { stageIn } from "./masked-mode.js";

/** Bands that are painted before the mosaic, which is quickest and sharpest. `isAsked` says that a request chose the style. */
export function pictureMode(catalog: Catalog, style?: StyleSettings, isAsked = false): RenderMode {
  const { settings, snapshot } = catalog;
  const hasScenes = snapshot.items.headers.some(({ scene }) => scene);
  if (!hasScenes && !style && !settings.bandRules) return renderModeOf(catalog);

  const table = catalog.bands;
  const chosen = (style?.bands ?? settings.bands)?.map((band) => table.named(band));
  const shown = chosen ?? table.shown.map((name) => table.named(name));
  const asFiles = renderModeOf(catalog, style && { ...style, bands: style.bands && shown.map(({ number }) => number) });
  const hasOwnRules =
    shown.some(({ rule }) => (rule?.scale ?? rule?.offset ?? rule?.noData) !== undefined || rule?.isCategorical) ||
    table.bands.some(({ rule, isAlpha }) => rule && isAlpha);
  const needsValues =
    style?.gamma ||
    Array.isArray(style?.minimum) ||
    Array.isArray(style?.maximum) ||
    (isAsked && shown.some(({ scaling }) => scaling));
  const hasPalette = snapshot.items.headers.some(({ colorModel }) => colorModel === "palette");
  if (!hasScenes && (hasPalette || !(hasOwnRules || needsValues))) return asFiles;

  const bandsOf = ({ scene }: Header): CatalogBand[] =>
    chosen ?? scene?.shown.map((name) => table.named(name)) ?? shown;
  const isStranger = ({ scene }: Header): boolean => hasScenes && !scene;
  const shading = shadingOf(catalog, style, shown);
  // A scene's own digest covers the ranges that its bands bring.
  const stretch = hasScenes
    ? [snapshot.sceneRanges?.get(style?.name ?? ""), snapshot.sceneRanges?.get(""), REFLECTANCE_GAMMA]
    : shading;
  const painting = [style?.minimum, style?.maximum, style?.gamma, settings.dynamicRange, stretch];
  const ofStrangers = !chosen && snapshot.items.headers.some(isStranger) && asFiles.stamp;
  const isCategorical = shown.every((band) => band.isCategorical);
  return {
    stamp: `picture ${hashOf(JSON.stringify([readingStamp(catalog, chosen ?? (hasScenes ? [] : shown)), painting, ofStrangers, isCategorical]))}`,
    resampling: isCategorical ? "nearest" : undefined,
    info: pictureInfo,
    shows: (header) => (isStranger(header) ? !chosen : bandsOf(header).every((band) => hasBand(catalog, header, band))),
    compose(item, kit, fuzziness) {
      if (isStranger(item.header)) return stageIn(asFiles, item, kit, fuzziness);
      const bands = bandsOf(item.header);
      const { scene } = item.header;
      const own = scene
        ? shadingOf(
            catalog,
            style,
            bands.map((band) => bandNamed(scene, band.name) ?? band),
          )
        : shading;
      return pictureOf(item, bands, own, kit);
    },
  };
}

async function pictureOf(
  item: Item,
  bands: readonly CatalogBand[],
  shading: Shading,
  kit: StageKit,
): Promise<PlacedStage | undefined> {
  const { catalog } = kit.source;
  const found = await Promise.all(bands.map((band) => locateBand(catalog, item, band)));
  const [first] = found;
  if (
    first &&
    found.every((one) => liesBeside(one, first)) &&
    new Set(shading.ranges.map(String)).size === 1 &&
    !shading.gamma
  ) {
    const { header } = first.file;
    const isAsStored = header.type === "uint8" && String(shading.ranges[0]) === "0,255";
    const options = {
      ...validityOf(catalog, first),
      bands: found.map((one) => one?.index as number),
      range: isAsStored ? undefined : shading.ranges[0],
    };
    return kit.withLevels(new ItemPicture(first.file, kit.source, options));
  }

  const names = [...new Set(bands.map(({ name }) => name))];
  const cancelsAlpha = bands.some(({ isAlpha }) => isAlpha);
  const stages = await Promise.all(
    names.map((name) => bandStage(item, catalog.bands.named(name), kit, { cancelsAlpha })),
  );
  const channels = [0, 1, 2].map((channel) => Math.min(channel, bands.length - 1));
  const [places, ranges] = [channels.map((i) => names.indexOf(bands[i].name)), channels.map((i) => shading.ranges[i])];
  const info = { ...pictureInfo(), categorical: stages.every((one) => one?.stage.info.categorical) };
  return joined(stages, kit, info, (aligned) =>
    combined(aligned, {
      stamp: `channels ${places} ${ranges} ${shading.gamma}`,
      format: VALUES,
      needsAll: true,
      combine: (drawn, picture) =>
        paintChannels(
          places.map((place) => drawn[place]),
          ranges,
          shading.gamma,
          picture,
        ),
    }),
  );
}

/** Whether both are plain samples of one file, which can be painted as they are decoded. */
function liesBeside(band: FileBand | undefined, first: FileBand): boolean {
  if (band?.file.digest !== first.file.digest || band.noData !== first.noData) return false;
  const { scaling, colorModel } = band.file.header;
  return colorModel === "palette" || !(band.scaling || scaling || band.isCategorical);
}
