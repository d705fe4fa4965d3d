import { allOf } from "../base/disposables.js";
import { type ByteSource, checkRange, readUpTo } from "./byte-source.js";

/** A range of a source's bytes. */
export interface Run {
  readonly position: number;
  readonly length: number;
}

/** Runs this close together are fetched in one read. */
const SMALL_GAP = 2048;
const LONGEST_READ = 1 << 20;

export const endOf = ({ position, length }: Run): number => position + length;
export const totalLength = (runs: readonly Run[]): number => runs.reduce((sum, run) => sum + run.length, 0);

/** The runs of `parent`, one after the other, as a source of their own. */
export function joinRuns(parent: ByteSource, runs: readonly Run[]): ByteSource {
  return {
    size: totalLength(runs),
    readInto: (target, position) => gather(parent, cutRuns(runs, position, target.length), target),
    prefetch: (position, length) => prefetchRuns(parent, cutRuns(runs, position, length)),
    close: () => {},
  };
}

export function prefetchRuns(source: ByteSource, runs: readonly Run[]): Disposable {
  return allOf(runs.map(({ position, length }) => source.prefetch?.(position, length)));
}

/** The part of the joined runs that starts at `offset`. */
export function cutRuns(runs: readonly Run[], offset: number, length: number): Run[] {
  const parts: Run[] = [];
  let start = 0;
  for (const run of runs) {
    if (start >= offset + length) break;
    const [from, to] = [Math.max(offset, start), Math.min(offset + length, start + run.length)];
    if (from < to) parts.push({ position: run.position + from - start, length: to - from });
    start += run.length;
  }
  return parts;
}

/** Reads the runs into `target`, one after the other, in few reads. */
export async function gather(source: ByteSource, runs: readonly Run[], target: Uint8Array): Promise<void> {
  let filled = 0;
  const pieces = runs.map(({ position, length }) => {
    filled += length;
    return { position, length, at: filled - length };
  });
  pieces.sort((a, b) => a.position - b.position);
  for (let first = 0, next = 1; first < pieces.length; first = next++) {
    const start = pieces[first].position;
    let end = endOf(pieces[first]);
    for (; next < pieces.length && pieces[next].position - end < SMALL_GAP && end - start < LONGEST_READ; next++)
      end = Math.max(end, endOf(pieces[next]));
    checkRange(source, start, end - start);
    if (next === first + 1) {
      await source.readInto(target.subarray(pieces[first].at, pieces[first].at + end - start), start);
      continue;
    }
    const span = Buffer.allocUnsafe(end - start);
    await source.readInto(span, start);
    for (const piece of pieces.slice(first, next))
      span.copy(target, piece.at, piece.position - start, endOf(piece) - start);
  }
}

/** Serves many small reads that follow each other from one larger read. */
export class ReadAhead {
  readonly source: ByteSource;
  private readonly pageBytes: number;
  private page: Buffer = Buffer.alloc(0);
  private start = 0;

  constructor(source: ByteSource, pageBytes = 4096) {
    this.source = source;
    this.pageBytes = pageBytes;
  }

  async read(position: number, length: number): Promise<Buffer> {
    checkRange(this.source, position, length);
    if (position < this.start || position + length > this.start + this.page.length) {
      this.page = await readUpTo(this.source, position, Math.max(length, this.pageBytes));
      this.start = position;
    }
    return this.page.subarray(position - this.start, position - this.start + length);
  }
}
