import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";
import { hashOf } from "../base/hash.js";

/** A root of its own for each config file or folder, so that two servers do not evict each other's blocks. */
export function defaultCacheRoot(target: string): string {
  return join(userCacheFolder(), "skyquilt", hashOf(target).slice(0, 12));
}

function userCacheFolder(): string {
  const { XDG_CACHE_HOME: chosen, LOCALAPPDATA: windows } = process.env;
  if (chosen && isAbsolute(chosen)) return chosen;
  if (process.platform === "win32") return windows ?? join(homedir(), "AppData", "Local");
  return process.platform === "darwin" ? join(homedir(), "Library", "Caches") : join(homedir(), ".cache");
}
