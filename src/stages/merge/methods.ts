import { firstOpaque } from "./first-opaque.js";
import type { MergeMethod } from "./merge-method.js";

export const MERGE_METHODS = { first: firstOpaque } satisfies Record<string, MergeMethod>;

export type MergeName = keyof typeof MERGE_METHODS;
