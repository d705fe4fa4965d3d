import { type ErrorCode, SkyquiltError } from "../../base/errors.js";

import { RateLimited } from "../../layers/key-use.js";

const STATUSES: Readonly<Record<ErrorCode, number>> = {
  "bad-argument": 400,
  forbidden: 403,
  "not-found": 404,
  unsupported: 501,
  "bad-file": 501,
  io: 503,
  changed: 503,
  overloaded: 503,
  timeout: 503,
  aborted: 503,
  "bad-config": 500,
  internal: 500,
};

/** A refusal whose status no error code stands for. */
export class Refusal extends SkyquiltError {
  readonly status: number;

  constructor(status: number, message: string) {
    super("bad-argument", message);
    this.status = status;
  }
}

export function statusOf(error: unknown): number {
  if (error instanceof Refusal) return error.status;
  if (error instanceof RateLimited) return 429;
  return error instanceof SkyquiltError ? STATUSES[error.code] : 500;
}
