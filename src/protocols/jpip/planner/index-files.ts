import { createHash } from "node:crypto";
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, posix } from "node:path";
import { messageOf, systemCode } from "../../../base/errors.js";
import { hashOf } from "../../../base/hash.js";
import { BlockStore } from "../../../cache/block-store.js";
import { layerFolder } from "../../../cache/layout.js";
import type { LengthMemo } from "../../../formats/jpeg2000/codestream/packet-table.js";
import type { IndexPlace, Target } from "./tasks.js";

const MAGIC = "SKYQJPIP";
const VERSION = 1;
const CHECKSUM_BYTES = 16;
/** A smaller tile is walked again sooner than its entry in the disk cache is read. */
const SMALLEST_CACHED_TILE = 1 << 20;

/** Gives each tile of a file its place for packet lengths. Any faults with the disk only means another walk. */
export type Indexes = (tile: number, tileBytes: number) => LengthMemo;

const toBytes = (lengths: Uint32Array): Buffer => Buffer.from(lengths.buffer, lengths.byteOffset, lengths.byteLength);
const toLengths = (bytes: Buffer | undefined): Uint32Array | undefined =>
  bytes && new Uint32Array(Uint8Array.from(bytes).buffer, 0, bytes.length >> 2);

export function indexesOf(target: Target, place: IndexPlace, warn: (message: string) => void): Indexes {
  if (typeof place === "string") return inCacheFile(target, place, warn);
  const store = new BlockStore(place, warn);
  return (tile, tileBytes) => {
    const key = hashOf([MAGIC, VERSION, target.file.path, target.file.version + target.locationStamp, tile].join("\0"));
    const name = { layer: layerFolder(target.catalog), kind: "headers", key } as const;
    if (tileBytes < SMALLEST_CACHED_TILE) return { recall: () => undefined, keep: () => {} };
    return {
      recall: () => toLengths(store.readBytes(name)),
      keep: (lengths) => store.writeBytes(name, toBytes(lengths)),
    };
  };
}

/**
 * One file for each image: a line with the magic number, the version and a hash of the image's own version, and then
 * a record for each tile that was walked: a checksum of the rest, the tile, a count of bytes, and its packets' lengths.
 */
function inCacheFile({ location, file }: Target, folder: string, warn: (message: string) => void): Indexes {
  const readable = posix
    .basename(file.path)
    .replace(/[^\w.-]/g, "_")
    .slice(0, 100);
  const path = join(folder, `${readable}.${hashOf(`${location.path}\0${file.path}`).slice(0, 16)}.cache`);
  const head = Buffer.from(`${MAGIC} ${VERSION} ${hashOf(file.version)}\n`);
  const checksum = (record: Buffer): Buffer =>
    createHash("sha256").update(head).update(record).digest().subarray(0, CHECKSUM_BYTES);
  const attempt = (write: () => void): void => {
    try {
      write();
    } catch (error) {
      warn(`cannot write a .cache file in ${folder} (${systemCode(error) ?? messageOf(error)})`);
    }
  };

  const bytes = readOrNothing(path);
  const records = new Map<number, Buffer>();
  const isCurrent = bytes.subarray(0, head.length).equals(head);
  let at = head.length;
  while (isCurrent && at + CHECKSUM_BYTES + 8 <= bytes.length) {
    const start = at + CHECKSUM_BYTES;
    const record = bytes.subarray(start, start + 8 + bytes.readUInt32LE(start + 4));
    if (!checksum(record).equals(bytes.subarray(at, start))) break;
    records.set(record.readUInt32LE(), record.subarray(8));
    at = start + record.length;
  }
  if (!isCurrent || at < bytes.length) {
    attempt(() => {
      mkdirSync(folder, { recursive: true });
      writeFileSync(path, isCurrent ? bytes.subarray(0, at) : head);
    });
  }
  const kept = new Set(records.keys());
  return (tile) => ({
    recall: () => toLengths(records.get(tile)),
    keep(lengths) {
      if (kept.has(tile)) return;
      kept.add(tile);
      const record = Buffer.concat([Buffer.alloc(8), toBytes(lengths)]);
      record.writeUInt32LE(tile);
      record.writeUInt32LE(lengths.byteLength, 4);
      attempt(() => appendFileSync(path, Buffer.concat([checksum(record), record])));
    },
  });
}

function readOrNothing(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch {
    return Buffer.alloc(0);
  }
}
