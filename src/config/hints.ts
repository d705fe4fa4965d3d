import { distance } from "fastest-levenshtein";
import { validParentsOf } from "./valid-parents.js";

export interface KnownName {
  readonly name: string;
  readonly place: string;
}

/** What the writer of a name that is unknown in its place most likely meant. */
export function hintFor(name: string, isElement: boolean, known: readonly KnownName[]): string | undefined {
  const remoteness = (other: KnownName): number => distance(other.name.toLowerCase(), name.toLowerCase());
  const [nearest] = known.filter((other) => other.name).sort((a, b) => remoteness(a) - remoteness(b));
  if (!nearest || remoteness(nearest) > 1) {
    const homes = isElement ? validParentsOf(name) : [];
    if (homes.length > 0) return `it belongs in ${homes.join(" or ")}`;
    if (/^(port|host)$/i.test(name) && !known.some((other) => other.name === "address"))
      return `give it to serve, as --${name.toLowerCase()}`;
  }
  return (
    nearest &&
    `the nearest known name is the ${nearest.place === "attribute" ? "attribute" : "element"} ${nearest.name}`
  );
}
