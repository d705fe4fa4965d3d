import type { Period } from "../catalog/index/dates.js";
import type { MergeName } from "../stages/merge/methods.js";

/** One catalog in a map. */
export interface LayerChoice {
  readonly catalog: string;
  /** One of the catalog's own. */
  readonly style?: string;
  /** Only files of these periods are drawn. */
  readonly time?: readonly Period[];
  /** How its files and dates are merged. By default, the first opaque pixel wins. */
  readonly merge?: MergeName;
}
