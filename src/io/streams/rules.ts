import { badArgument, SkyquiltError } from "../../base/errors.js";
import type { SeekOrigin } from "./stream.js";

export function wrongState(id: string, state: "open already" | "not open" | "disposed of"): SkyquiltError {
  return new SkyquiltError("bad-argument", `the stream ${id} is ${state}`);
}

export function checkBuffer(buffer: unknown): void {
  if (!(buffer instanceof Uint8Array)) throw badArgument("buffer", buffer, "a Uint8Array or a Buffer");
}

export function checkSeek(offset: number, origin: SeekOrigin): void {
  if (!Number.isSafeInteger(offset)) throw badArgument("offset", offset, "an integer");
  if (!["begin", "current", "end"].includes(origin)) throw badArgument("origin", origin, "begin, current or end");
}

export function checkPosition(name: string, position: number, least = 0): number {
  if (Number.isSafeInteger(position) && position >= least) return position;
  throw badArgument(name, position, `an integer from ${least}`);
}
