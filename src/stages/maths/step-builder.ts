import type { BandReference, Operation, Step } from "./expression.js";

/** Collects the steps of an expression, and shares those that are written twice. Each method returns a step's place. */
export class StepBuilder {
  readonly steps: Step[] = [];
  readonly bands: BandReference[] = [];
  /** For each step, the bands that it is computed from. */
  readonly inputs: (readonly number[])[] = [];
  private readonly known: Map<string, number> = new Map();

  band(name: string, at: number): number {
    const place = this.bands.findIndex((band) => band.name === name);
    const band = place >= 0 ? place : this.bands.push({ name, at }) - 1;
    return this.add({ band }, [band]);
  }

  constant(constant: number): number {
    return this.add({ constant }, []);
  }

  apply(operation: Operation, ...operands: number[]): number {
    const last = this.steps[operands[operands.length - 1]];
    const constant = "constant" in last ? last.constant : undefined;
    // A general power is many times slower, and these are the usual ones.
    if (operation === "pow" && constant === 2) return this.apply("*", operands[0], operands[0]);
    if (operation === "pow" && constant === 0.5) return this.apply("sqrt", operands[0]);
    if (operation === "negate" && constant !== undefined) return this.constant(-constant);
    return this.add({ operation, operands }, [...new Set(operands.flatMap((step) => this.inputs[step]))]);
  }

  /** Drops that many of the lowest bits. */
  shifted(value: number, bits: number): number {
    const by = this.steps[bits];
    const divisor = "constant" in by ? this.constant(2 ** by.constant) : this.apply("pow", this.constant(2), bits);
    return this.apply("floor", this.apply("/", value, divisor));
  }

  private add(step: Step, inputs: readonly number[]): number {
    const key = Object.entries(step).join();
    if (!this.known.has(key)) {
      this.known.set(key, this.steps.push(step) - 1);
      this.inputs.push(inputs);
    }
    return this.known.get(key) as number;
  }
}
