import { SkyquiltError } from "../../../base/errors.js";
import type { Run } from "../../../io/runs.js";
import { type Plan, packSteps, type Step } from "../bins.js";

const MOST_STEPS = 1 << 19;

export function checkStepCount(count: number): void {
  if (count > MOST_STEPS)
    throw new SkyquiltError("bad-argument", `the window has more than ${MOST_STEPS} packets; ask for a smaller one`);
}

/** Gathers a plan. */
export class StepList {
  private readonly steps: Step[] = [];
  private literals: Buffer = Buffer.alloc(0);

  /** A run for bytes that are not in the file. */
  literal(bytes: Buffer): Run {
    this.literals = Buffer.concat([bytes, this.literals]);
    return { position: -this.literals.length, length: bytes.length };
  }

  add(step: Step): void {
    checkStepCount(this.steps.push(step));
  }

  addBin(kind: number, id: number, runs: readonly Run[]): void {
    let offset = 0;
    for (const [n, { position, length }] of (runs.length > 0 ? runs : [{ position: 0, length: 0 }]).entries()) {
      this.add({ kind, id, offset, length, position, layer: Infinity, endsBin: n >= runs.length - 1 });
      offset += length;
    }
  }

  finish(): Plan {
    return { steps: packSteps(this.steps), literals: Uint8Array.from(this.literals) };
  }
}
