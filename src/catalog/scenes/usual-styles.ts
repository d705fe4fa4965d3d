import { plainStyle, type StyleSettings } from "../../config/settings/styles.js";
import type { ImagerySettings } from "../imagery-settings.js";
import { bandNamed, type SceneKind } from "../index/scene.js";
import type { Snapshot } from "../index/snapshot.js";

/** Each with the bands that it needs. */
const USUAL: readonly (readonly [needs: readonly string[], style: Partial<StyleSettings> & { name: string }])[] = [
  [["nir", "red", "green"], { name: "infrared", title: "Colour infrared", bands: ["nir", "red", "green"] }],
  [
    ["nir", "red"],
    {
      name: "ndvi",
      title: "Vegetation (NDVI)",
      type: "ramp",
      expression: "(nir - red) / (nir + red)",
      colormap: "rdylgn",
      minimum: -1,
      maximum: 1,
    },
  ],
  [["clouds"], { name: "cloudless", title: "Newest without cloud", mask: "clouds" }],
];

/** A catalog's settings with what its scenes bring: dates, and the usual styles that the config does not replace. */
export function withScenes(settings: ImagerySettings, { items, mosaics }: Snapshot): ImagerySettings {
  const kinds = [...new Set(items.headers.flatMap(({ scene }) => scene ?? []))];
  if (kinds.length === 0 && !settings.stac) return settings;
  const has = (kind: SceneKind, name: string): boolean =>
    !!bandNamed(kind, name) || (!!kind.isDelivery && name !== "clouds");
  const offered = (settings.bandRules ? [] : USUAL)
    .filter(([needs]) => kinds.some((kind) => needs.every((name) => has(kind, name))))
    .map(([, style]) => ({ ...plainStyle(), ...style, isOffered: true }))
    .filter(({ name }) => !settings.styles.some((own) => own.name === name));
  const hasSceneDates = !!settings.stac || mosaics.some(({ date }) => date);
  return { ...settings, hasSceneDates, styles: [...settings.styles, ...offered] };
}
