import { sep } from "node:path";
import { hashOf } from "../base/hash.js";

/** Everything we write is in this folder under the root. The number is the version of the layout. */
export const STORE_FOLDER = "skyquilt-1";

export const ENTRY_KINDS = ["image", "index", "warp", "response", "overview", "headers"] as const;
export type EntryKind = (typeof ENTRY_KINDS)[number];

/** Names one stored entry. No part of a request, and no name that a user chose, reaches a path. */
export interface EntryName {
  /** From `layerFolder`. */
  readonly layer: string;
  readonly kind: EntryKind;
  /** 32 hex digits. */
  readonly key: string;
  /** Of an overview, because the finer are evicted first. */
  readonly level?: number;
}

/** Of the `headers` entry that all of a catalog's other keys depend on. Only emptying the cache removes it. */
export const BASELINE_KEY = hashOf("key baseline");

export const LAYER_FOLDER = /^[0-9a-f]{12}$/;
export const BUCKET_FOLDER = /^[0-9a-f]$/;
export const ENTRY_FILE = /^[0-9a-f]{32}(?:\.(\d+))?(\.[0-9a-f-]+\.tmp)?$/;

export function layerFolder(catalog: string): string {
  return hashOf(catalog).slice(0, 12);
}

export function kindFolder(root: string, layer: string, kind: EntryKind): string {
  return `${root}${sep}${STORE_FOLDER}${sep}${layer}${sep}${kind}`;
}

export function entryPath(root: string, { layer, kind, key, level }: EntryName): string {
  return `${kindFolder(root, layer, kind)}${sep}${key[0]}${sep}${key}${level === undefined ? "" : `.${level}`}`;
}

/** What a file of this length takes on most disks. */
export function diskBytes(length: number): number {
  return Math.max(1, Math.ceil(length / 4096)) * 4096;
}
