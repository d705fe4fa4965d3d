import { hasCode, systemCode } from "../../base/errors.js";
import { RefusalError } from "../../io/remote/remote-object.js";
import type { Unread } from "../index/item.js";

const DENIALS: readonly unknown[] = ["EACCES", "EPERM", "ENOENT", "ENOTDIR", "ELOOP"];

/** For a share that is down, a file that is being written, or a want of file handles. Undefined if the bytes are at fault. */
export function unreadBy(error: unknown): Unread | undefined {
  if (!hasCode(error, "io", "changed", "overloaded")) return undefined;
  return error instanceof RefusalError || DENIALS.includes(systemCode(error.cause)) ? "denied" : "awaited";
}
