import { posix } from "node:path";
import type { BandRule } from "../../config/settings/scenes.js";
import type { Scaling } from "../../stages/image-info.js";
import { dateFinder, starFinder } from "../index/patterns.js";
import { shownAmong } from "../index/scene.js";
import type { HeldBand, SceneRules } from "./scene-rules.js";

/** The scenes that Band elements describe. */
export function configuredScenes(rules: readonly BandRule[], dateFromPath: string | undefined): SceneRules {
  const finders = rules.map(({ file }) => starFinder(file as string));
  const dateOf = dateFinder(dateFromPath);
  const all = rules.map((rule, i) => ({ ...heldBy(rule, i), type: "float32" as const }));
  return {
    memberAt(path) {
      const texts = finders.map((find) => find(path));
      const stars = texts.find((found) => found);
      if (!stars) return undefined;
      // With no star, the files of a folder belong together.
      const name = stars.length > 0 ? stars.join(" ") : posix.dirname(path);
      return {
        name,
        group: `${dateOf(path) ?? ""}/${name}`,
        bands: all.filter((_, i) => texts[i]),
        scalingOf: ({ number }, own) => scalingUnder(rules[number - 1], own),
      };
    },
    kindOf: (bands) => ({ bands, shown: shownAmong(all) }),
  };
}

export function scalingUnder({ scale, offset }: BandRule, own: Scaling | undefined): Scaling | undefined {
  return scale === undefined && offset === undefined ? own : [scale ?? own?.[0] ?? 1, offset ?? own?.[1] ?? 0];
}

function heldBy({ name, index = 1, noData, isCategorical }: BandRule, place: number): HeldBand {
  return { name, number: place + 1, index: index - 1, noData, isCategorical: isCategorical || undefined };
}
