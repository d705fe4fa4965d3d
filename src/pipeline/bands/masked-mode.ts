import { hashOf } from "../../base/hash.js";
import type { Catalog } from "../../catalog/catalog.js";
import type { Item } from "../../catalog/index/item.js";
import { alignedTo, LevelDrawings } from "../../stages/maths/aligned.js";
import { masked } from "../../stages/maths/combined.js";
import { stampOf } from "../../stages/maths/expression.js";
import { parseExpression } from "../../stages/maths/parse.js";
import type { PlacedStage, RenderMode, StageKit } from "../render-mode.js";
import { flagStage, readingStamp } from "./item-bands.js";

/** The mode, with each item transparent where the catalog's `Mask` holds, or `own`. One that lacks a mask's band is whole. */
export function withMasks(mode: RenderMode, catalog: Catalog, own?: string): RenderMode {
  const masks = [catalog.settings.mask, own].flatMap((text) => (text ? parseExpression(text) : []));
  if (masks.length === 0) return mode;
  const { stamp, isBare, keepsSlopes, resampling, info, shows } = mode;
  const stamps = masks.map((mask) => [
    stampOf(mask),
    readingStamp(
      catalog,
      mask.bands.map(({ name }) => catalog.bands.named(name)),
    ),
  ]);
  return {
    ...{ isBare, keepsSlopes, resampling, info, shows },
    stamp: `${stamp} mask ${hashOf(JSON.stringify(stamps))}`,
    async compose(item, kit, fuzziness) {
      const [placed, ...flags] = await Promise.all([
        stageIn(mode, item, kit, fuzziness),
        ...masks.map((mask) => flagStage(item, mask, kit)),
      ]);
      if (!placed) return undefined;
      const { stage } = placed;
      const drawingAt = (level: number): ReturnType<typeof masked> =>
        [stage, ...flags.flatMap((one) => one?.stage ?? [])]
          .map((one) => alignedTo(stage, level, one, "nearest"))
          .reduce(masked);
      return { ...placed, stage: new LevelDrawings(stage, stage.info, drawingAt) };
    },
  };
}

export async function stageIn(
  mode: RenderMode,
  item: Item,
  kit: StageKit,
  fuzziness: number,
): Promise<PlacedStage | undefined> {
  return "compose" in mode
    ? mode.compose(item, kit, fuzziness)
    : kit.withLevels(mode.stage(item, kit.source, fuzziness));
}
