import type { Period } from "../base/periods.js";
import type { StyleSettings } from "../config/settings/styles.js";
import type { Resampling } from "../raster/resampling.js";
import type { ItemRule } from "./item-rule.js";

/** What a request lays over a style. */
export type StyleOverrides = Partial<
  Pick<StyleSettings, "expression" | "bands" | "minimum" | "maximum" | "colormap" | "gamma" | "composite" | "mask">
> & {
  /** In place of the style's own kind. */
  readonly relief?: Partial<Pick<StyleSettings, "type" | "azimuth" | "altitude" | "zFactor">>;
};

/** One catalog in a map. */
export interface LayerChoice {
  readonly catalog: string;
  /** One of the catalog's own. */
  readonly style?: string;
  /** Only files of these periods are drawn. */
  readonly time?: readonly Period[];
  readonly overrides?: StyleOverrides;
  readonly rule?: ItemRule;
  /** For the last step, in place of the catalog's. */
  readonly resampling?: Resampling;
}
