import { cutRuns, type Run } from "../../io/runs.js";
import { BIN, END, type Plan, stepAt, stepCount } from "./bins.js";
import type { CacheModel } from "./cache-model.js";

export interface Message {
  readonly header: readonly number[];
  readonly kind: number;
  readonly id: number;
  /** What the client then holds of the bin: Infinity if that is all. */
  readonly held: number;
  /** Its body, with positions as a step has them. */
  readonly runs: readonly Run[];
  /** With its header. */
  readonly size: number;
}

export interface Limits {
  /** For all messages together. */
  readonly bytes: number;
  /** For the body of one. */
  readonly longestBody: number;
  /** Whether a packet must not be split to fill `bytes`. */
  readonly align: boolean;
}

export const endOfResponse = (reason: number): Buffer => Buffer.from([0, reason, 0]);

/**
 * The messages that bring a client from what it holds to all of the plan, and whether they were cut by the limit.
 * They are made as they are needed, and noting those that were sent changes none of the rest.
 */
export function* messagesFor(plan: Plan, model: CacheModel, limits: Limits): Generator<Message, number | undefined> {
  let room = limits.bytes;
  let lastKind: number | undefined;
  for (let index = 0; index < stepCount(plan); ) {
    const first = stepAt(plan, index++);
    const { kind, id } = first;
    const held = model.held(first);
    if (held === Infinity || (held >= first.offset + first.length && !first.endsBin)) continue;
    // Steps of one bin that follow each other share a message.
    const steps = [first];
    while (index < stepCount(plan) && !steps[steps.length - 1].endsBin) {
      const next = stepAt(plan, index);
      if (next.kind !== kind || next.id !== id || (limits.align && next.layer !== first.layer)) break;
      steps.push(next);
      index++;
    }
    const last = steps[steps.length - 1];
    const end = last.offset + last.length;
    let offset = Math.min(end, Math.max(first.offset, held));
    do {
      const wanted = limits.align ? end - offset : Math.min(end - offset, limits.longestBody);
      const headerOf = (length: number): number[] =>
        header(kind, lastKind, id, offset, length, last.endsBin && offset + length === end);
      const length = Math.min(wanted, room - headerOf(Math.min(wanted, room)).length);
      const isSplit = length < wanted;
      if (isSplit && (length <= 0 || (limits.align && kind === BIN.precinct))) return END.byteLimit;
      const head = headerOf(length);
      const runs = cutRuns(steps, offset - first.offset, length);
      offset += length;
      room -= head.length + length;
      lastKind = kind;
      const size = head.length + length;
      yield { header: head, kind, id, runs, size, held: last.endsBin && offset === end ? Infinity : offset };
      if (isSplit) return END.byteLimit;
    } while (offset < end);
  }
  return undefined;
}

function header(
  kind: number,
  lastKind: number | undefined,
  id: number,
  offset: number,
  length: number,
  endsBin: boolean,
): number[] {
  const named = lastKind === undefined ? [kind, 0] : lastKind === kind ? [] : [kind];
  const binId = vbas(id, 4);
  binId[0] |= ((named.length + 1) << 5) | (endsBin ? 16 : 0);
  return [...binId, ...named, ...vbas(offset), ...vbas(length)];
}

/** Seven bits a byte, the highest first. The first byte has room for only `firstBits`. */
function vbas(value: number, firstBits = 7): number[] {
  const bytes = [value % 128];
  for (let rest = Math.floor(value / 128); rest > 0 || (bytes[0] & 127) >> firstBits; rest = Math.floor(rest / 128))
    bytes.unshift(128 | (rest % 128));
  return bytes;
}
