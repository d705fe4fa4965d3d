import { SkyquiltError } from "../base/errors.js";

/** Its message has a line `file:line: what is wrong; what is allowed` for each mistake. */
export class ConfigError extends SkyquiltError {
  /** Files that the config led to, whose mending may cure it. */
  readonly files: readonly string[];

  constructor(message: string, files: readonly string[], cause?: unknown) {
    super("bad-config", message, { cause });
    this.files = files;
  }
}
