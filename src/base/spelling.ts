import { requireLibrary } from "./require-library.js";

/** How many letters must change to make one word the other. */
export function distance(a: string, b: string): number {
  return (requireLibrary("fastest-levenshtein") as typeof import("fastest-levenshtein")).distance(a, b);
}
