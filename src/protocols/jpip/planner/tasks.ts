import type { ErrorCode } from "../../../base/errors.js";
import type { StoreHandle } from "../../../cache/block-store.js";
import type { Location } from "../../../catalog/index/snapshot.js";
import type { StoredFile } from "../../../io/file-store.js";
import type { Run } from "../../../io/runs.js";
import type { Plan } from "../bins.js";
import type { Outline, View } from "../view.js";

/** One version of a file to serve. It can be posted. */
export interface Target {
  /** Changes with the file, and with the way that it is cut into bins. */
  readonly tid: string;
  /** Empty for a file of the working folder. */
  readonly catalog: string;
  readonly location: Location;
  /** What the location adds to keys. */
  readonly locationStamp: string;
  readonly file: StoredFile;
  /** Whether it needs a key. */
  readonly isRestricted?: boolean;
}

export interface Order {
  readonly type: "jpp-stream" | "jpt-stream";
  readonly view: View | undefined;
  readonly boxes: readonly string[];
  readonly placeholderThreshold: number;
  readonly ignoreRelevance: boolean;
}

/** Where packet indexes are kept: a folder of `.cache` files, or else the disk cache. */
export type IndexPlace = string | StoreHandle;

/** What the planner's threads do. */
export interface Tasks {
  wake(): Promise<void>;
  outline(target: Target): Promise<Outline>;
  plan(target: Target, order: Order, indexes: IndexPlace): Promise<Plan>;
  read(target: Target, runs: readonly Run[]): Promise<Uint8Array>;
}

export interface Call {
  readonly id: number;
  readonly task: keyof Tasks;
  readonly values: readonly unknown[];
}

export type Outcome =
  | { readonly id: number; readonly result: unknown }
  | { readonly id: number; readonly code: ErrorCode; readonly message: string }
  | { readonly warning: string };
