import { quote, SkyquiltError } from "../base/errors.js";
import type { ReadContext } from "../stages/read-context.js";

/** A copy or a figure that leaves out a file would pass for the truth. */
export function refuseUnread(context: ReadContext): void {
  refuseHoles(context, (path, cause) => `${path} cannot be read: ${cause}`);
}

export function refuseHoles(
  { readErrors: [failure] }: ReadContext,
  word: (path: string, cause: string) => string,
): void {
  if (failure) throw new SkyquiltError(failure.kind, word(quote(failure.path), failure.message));
}
