import { requireLibrary } from "../base/require-library.js";

/** The part of `@julusian/jpeg-turbo` that we use. It is optional, so its own types may be absent. */
export interface NativeJpeg {
  readonly FORMAT_RGB: number;
  readonly FORMAT_GRAY: number;
  decompressSync(jpeg: Buffer, out: Buffer, options: { format: number }): { width: number; height: number };
}

function load(): NativeJpeg | undefined {
  try {
    return requireLibrary("@julusian/jpeg-turbo");
  } catch {
    return undefined;
  }
}

/** Undefined where the addon is not installed or has no build; sharp then does its work, more slowly. */
export const nativeJpeg: NativeJpeg | undefined = load();
