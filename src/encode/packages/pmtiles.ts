// PMTiles 3: a header and a root directory in the first 16 KiB, then the tiles, the leaf directories and the metadata.
import { closeSync, openSync, writeSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { unsupported } from "../../base/errors.js";
import { centreOf } from "../../geo/rect.js";
import { type PackageInfo, type PackageWriter, tileId } from "./package-writer.js";

const [HEADER_BYTES, FRONT_BYTES] = [127, 16384];
const LEAF_ENTRIES = 16384;
/** So many always fit in the root. */
const ROOT_ENTRIES = 1024;
const [UNCOMPRESSED, GZIP] = [1, 2];
const TILE_TYPES: Readonly<Record<string, number>> = { png: 2, jpeg: 3, webp: 4 };

/** A run of 0 points to a leaf. What the entries of a directory point to lies end to end. */
type Entry = readonly [id: number, run: number, length: number, offset: number];

export class PmTilesWriter implements PackageWriter {
  private readonly info: PackageInfo;
  private readonly file: number;
  private readonly leaves: Buffer[] = [];
  private readonly root: Entry[] = [];
  private entries: Entry[] = [];
  private count = 0;
  private tileBytes = 0;
  private leafBytes = 0;

  constructor(path: string, info: PackageInfo) {
    this.info = info;
    this.file = openSync(path, "w");
  }

  add(zoom: number, column: number, row: number, bytes: Uint8Array): void {
    this.entries.push([tileId(zoom, column, row), 1, bytes.length, this.tileBytes]);
    this.write(bytes, FRONT_BYTES + this.tileBytes);
    this.tileBytes += bytes.length;
    if (++this.count % LEAF_ENTRIES === 0) this.endLeaf();
  }

  finish(): void {
    const { title, description, attribution, format, zooms, lonLat } = this.info;
    if (this.count > ROOT_ENTRIES && this.entries.length > 0) this.endLeaf();
    const root = directory([...this.root, ...this.entries]);
    if (HEADER_BYTES + root.length > FRONT_BYTES)
      throw unsupported(`${this.count} tiles are too many for one PMTiles file`);
    const metadata = gzipSync(JSON.stringify({ name: title, description, attribution, type: "overlay" }));
    const { count, tileBytes, leafBytes } = this;
    const leavesAt = FRONT_BYTES + tileBytes;
    const sections = [
      HEADER_BYTES,
      root.length,
      leavesAt + leafBytes,
      metadata.length,
      leavesAt,
      leafBytes,
      FRONT_BYTES,
      tileBytes,
    ];
    const degrees = (...values: number[]): Buffer =>
      Buffer.from(Int32Array.from(values, (value) => Math.round(value * 1e7)).buffer);
    const front = [
      Buffer.from("PMTiles\x03"),
      Buffer.from(BigUint64Array.from([...sections, count, count, count], BigInt).buffer),
      // The first says that the tiles lie in the order of their ids.
      Buffer.of(1, GZIP, UNCOMPRESSED, TILE_TYPES[format], zooms[0], zooms[zooms.length - 1]),
      degrees(lonLat.minX, lonLat.minY, lonLat.maxX, lonLat.maxY),
      Buffer.of(zooms[Math.max(0, zooms.length - 4)]),
      degrees(...centreOf(lonLat)),
      root,
    ];
    this.write(Buffer.concat([...this.leaves, metadata]), leavesAt);
    this.write(Buffer.concat(front), 0);
  }

  [Symbol.dispose](): void {
    closeSync(this.file);
  }

  private endLeaf(): void {
    const leaf = directory(this.entries);
    this.root.push([this.entries[0][0], 0, leaf.length, this.leafBytes]);
    this.leaves.push(Buffer.from(leaf));
    this.leafBytes += leaf.length;
    this.entries = [];
  }

  private write(bytes: Uint8Array, position: number): void {
    for (let done = 0; done < bytes.length; )
      done += writeSync(this.file, bytes, done, bytes.length - done, position + done);
  }
}

function directory(entries: readonly Entry[]): Buffer {
  const numbers = [
    entries.length,
    ...entries.map(([id], i) => id - (entries[i - 1]?.[0] ?? 0)),
    ...entries.map(([, run]) => run),
    ...entries.map(([, , length]) => length),
    ...entries.map(([, , , offset], i) => (i === 0 ? offset + 1 : 0)),
  ];
  const bytes: number[] = [];
  for (let number of numbers) {
    for (; number >= 128; number = Math.floor(number / 128)) bytes.push(128 + (number % 128));
    bytes.push(number);
  }
  return gzipSync(Uint8Array.from(bytes));
}
