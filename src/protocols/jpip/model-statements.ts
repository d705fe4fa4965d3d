import { BIN } from "./bins.js";

/** What a client says that it holds of a bin, or at most holds if it has dropped the rest. */
export interface ModelStatement {
  readonly isDropped: boolean;
  readonly kind: number;
  /** Undefined for every bin of the kind. */
  readonly id: number | undefined;
  readonly bytes?: number;
  readonly layers?: number;
}

const KINDS: Readonly<Record<string, number>> = { H: BIN.tileHeader, P: BIN.precinct, T: BIN.tile, M: BIN.metadata };
const EXPLICIT = /^(-?)(?:Hm|([HPTM])(\d{1,15}|\*))(?::(L?)(\d{1,15}))?$/;
const IMPLICIT = /^(-?)(?:[tcrp](?:\*|\d{1,15}(?:-\d{0,15})?)){1,4}(?::L?\d{1,15})?$/;

/** Undefined if it is malformed. */
export function parseModel(text: string): ModelStatement[] | undefined {
  const statements: ModelStatement[] = [];
  let isOurs = true;
  for (const item of text.split(/[,;](?![^[\]]{0,200}\])/)) {
    const [qualifier = "", streams] = /^\[([\d,;-]+)\]/.exec(item) ?? [];
    if (streams) isOurs = /(^|[,;])0+(-|[,;]|$)/.test(streams);
    const statement = item.slice(qualifier.length);
    const [explicit, implicit] = [EXPLICIT.exec(statement), IMPLICIT.exec(statement)];
    if (!explicit && !implicit && !(qualifier && !statement)) return undefined;
    if (explicit && (isOurs || explicit[2] === "M")) {
      const [, minus, letter, id, inLayers, amount] = explicit;
      statements.push({
        isDropped: minus === "-",
        kind: letter ? KINDS[letter] : BIN.mainHeader,
        id: id === "*" ? undefined : Number(id ?? 0),
        ...(amount && { [inLayers ? "layers" : "bytes"]: Number(amount) }),
      });
    } else if (implicit?.[1] && isOurs) {
      // Forgetting more than was dropped costs bytes, but is never wrong.
      statements.push({ isDropped: true, kind: BIN.precinct, id: undefined });
    }
  }
  return statements;
}
