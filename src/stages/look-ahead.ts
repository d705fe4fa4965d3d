import { allOf } from "../base/disposables.js";
import { Prefetch } from "./prefetch.js";
import type { ReadContext } from "./read-context.js";

/** Keeps remote reads ahead of work that is done piece by piece. */
export class LookAhead<Piece> {
  private readonly context: ReadContext;
  private readonly hint: (piece: Piece, context: ReadContext) => void;
  private readonly rounds: Prefetch[] = [];
  private hinted: ReadonlySet<Piece> = new Set();

  constructor(context: ReadContext, hint: LookAhead<Piece>["hint"]) {
    this.context = context;
    this.hint = hint;
  }

  /** Call before each piece. Unless the last round has covered it, this starts one for `coming`, which begins with it. */
  reach(piece: Piece, coming: () => Iterable<Piece>): void {
    if (this.hinted.has(piece) && !this.rounds[0].isFull) return;
    const prefetch = new Prefetch();
    // The round before stays, because this one takes over its bytes only once its files are open.
    if (this.rounds.unshift(prefetch) > 2) this.rounds.pop()?.[Symbol.dispose]();
    this.hinted = new Set(coming());
    for (const one of this.hinted) this.hint(one, { ...this.context, prefetch });
  }

  [Symbol.dispose](): void {
    allOf(this.rounds)[Symbol.dispose]();
  }
}
