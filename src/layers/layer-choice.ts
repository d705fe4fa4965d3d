import type { Period } from "../base/periods.js";
import type { StyleSettings } from "../config/settings/styles.js";

/** What a request lays over a style. */
export type StyleOverrides = Partial<
  Pick<StyleSettings, "expression" | "bands" | "minimum" | "maximum" | "colormap" | "gamma" | "composite" | "mask">
>;

/** One catalog in a map. */
export interface LayerChoice {
  readonly catalog: string;
  /** One of the catalog's own. */
  readonly style?: string;
  /** Only files of these periods are drawn. */
  readonly time?: readonly Period[];
  readonly overrides?: StyleOverrides;
}
