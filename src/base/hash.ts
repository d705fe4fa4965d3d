import { createHash } from "node:crypto";

/** 128 bits, as 32 hex digits. */
export function hashOf(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 32);
}
