import type { LogLevel } from "../../base/log.js";
import type { StoreHandle } from "../../cache/block-store.js";
import type { ImagerySettings } from "../imagery-settings.js";
import type { Snapshot } from "../index/snapshot.js";
import type { KeyBaseline } from "../keys/baseline.js";
import type { ThreadSettings } from "../prepare-thread.js";

/** All that a scanner needs in order to watch one catalog. */
export interface ScanOrder {
  readonly catalog: ImagerySettings;
  readonly store: StoreHandle;
  /** From `baselineOfConfig`. */
  readonly baselineOfConfig: KeyBaseline;
  /** Whether a command waits for the first snapshot, and draws only from that. */
  readonly isBatch?: boolean;
}

/** About one file, from the threads that draw it. */
export type FileNotice =
  | { type: "recheck"; catalog: string; path: string; hasChanged?: boolean }
  | { type: "set aside"; catalog: string; path: string; digest: string; problem: string };

export type ToScanner =
  | { type: "settings"; settings: ThreadSettings }
  | { type: "watch"; order: ScanOrder; serial: number; heartbeat: SharedArrayBuffer }
  | { type: "unwatch"; catalog: string }
  | { type: "close" }
  | FileNotice;

export type FromScanner =
  | { type: "snapshot"; catalog: string; serial: number; snapshot: Snapshot }
  | { type: "log"; level: LogLevel; message: string };
