import type { Step } from "./bins.js";
import type { ModelStatement } from "./model-statements.js";

/** What is held of the bins of one kind. Infinity bytes is a bin that is known to be complete. */
interface Holdings {
  readonly bytes: Map<number, number>;
  readonly layers: Map<number, number>;
  /** For the bins that are not in those maps. */
  readonly others: { bytes: number; layers: number };
}

/** Past this many bins, a session forgets, and so sends some again, instead of growing. */
const MOST_BINS = 1 << 19;
const MOST_WILDCARDS = 16;

/** What a client holds. */
export class CacheModel {
  private readonly kinds: Map<number, Holdings> = new Map();

  /** How far into its bin the client holds, as it concerns this step. */
  held({ kind, id, layer, offset, length, endsBin }: Step): number {
    const { bytes, layers, others } = this.of(kind);
    const known = bytes.get(id) ?? others.bytes;
    if (layer >= (layers.get(id) ?? others.layers)) return known;
    return endsBin ? Infinity : Math.max(known, offset + length);
  }

  note(kind: number, id: number, bytes: number): void {
    this.of(kind).bytes.set(id, bytes);
  }

  apply(statements: readonly ModelStatement[]): void {
    let wildcards = 0;
    for (const { isDropped, kind, id, bytes, layers } of statements) {
      const holdings = this.of(kind);
      // Each wildcard passes over every bin, so too many of them just empty the model.
      if (id === undefined && ++wildcards > MOST_WILDCARDS) this.kinds.delete(kind);
      else if (isDropped) {
        this.change(holdings, "bytes", id, (held) => Math.min(held, bytes ?? 0));
        this.change(holdings, "layers", id, (held) => Math.min(held, layers ?? 0));
      } else if (layers !== undefined) this.change(holdings, "layers", id, (held) => Math.max(held, layers));
      else this.change(holdings, "bytes", id, (held) => Math.max(held, bytes ?? Infinity));
    }
  }

  /** Call between responses. */
  trim(): void {
    for (const [kind, { bytes, layers }] of this.kinds)
      if (bytes.size + layers.size > MOST_BINS) this.kinds.delete(kind);
  }

  private change(
    holdings: Holdings,
    unit: "bytes" | "layers",
    id: number | undefined,
    to: (held: number) => number,
  ): void {
    const { [unit]: amounts, others } = holdings;
    if (id !== undefined) amounts.set(id, to(amounts.get(id) ?? others[unit]));
    else {
      for (const [bin, held] of amounts) amounts.set(bin, to(held));
      others[unit] = to(others[unit]);
    }
  }

  private of(kind: number): Holdings {
    let holdings = this.kinds.get(kind);
    if (!holdings) {
      holdings = { bytes: new Map(), layers: new Map(), others: { bytes: 0, layers: 0 } };
      this.kinds.set(kind, holdings);
    }
    return holdings;
  }
}
