export type ErrorCode =
  | "bad-argument"
  | "forbidden"
  | "not-found"
  | "unsupported"
  | "bad-file"
  | "io"
  | "changed"
  | "bad-config"
  | "overloaded"
  | "timeout"
  | "aborted"
  | "internal";

/** Every error that Skyquilt raises on purpose. `code` says whose fault it is; the message names the cause. */
export class SkyquiltError extends Error {
  override readonly name: string = "SkyquiltError";
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

/** The file's own bytes are wrong, so trying again gives the same result. */
export function badFile(message: string, cause?: unknown): SkyquiltError {
  return new SkyquiltError("bad-file", message, { cause });
}

export function unsupported(message: string): SkyquiltError {
  return new SkyquiltError("unsupported", message);
}

/** One wording for every bad argument. */
export function badArgument(name: string, received: unknown, expected: string): SkyquiltError {
  const problem = received === undefined ? `${name} is missing` : `${name} is ${quote(received)}`;
  return new SkyquiltError("bad-argument", `${problem}; expected ${expected}`);
}

/** Wraps a system error. The message leaves out the path, because it may reach a client. */
export function ioError(action: string, cause: unknown): SkyquiltError {
  return new SkyquiltError("io", `cannot ${action} (${systemCode(cause) ?? messageOf(cause)})`, { cause });
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is SkyquiltError {
  return error instanceof SkyquiltError && codes.includes(error.code);
}

export function isOutOfHandles(error: unknown): boolean {
  return systemCode(error) === "EMFILE" || systemCode(error) === "ENFILE";
}

/** It is no fault of the file, so a picture fails, and is not sent with a hole. */
export function outOfHandles(): SkyquiltError {
  return new SkyquiltError("overloaded", "the process has run out of file handles; raise its limit on open files");
}

/** `ENOENT` and its like. */
export function systemCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function quote(value: unknown): string {
  const text = String(value);
  return `"${text.length > 80 ? `${text.slice(0, 80)}…` : text}"`;
}
