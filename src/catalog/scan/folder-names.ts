import { isSidecar, ownerNames, ownerOf } from "../../formats/sidecars.js";
import { countWhile } from "../index/columns.js";

/**
 * The names in a folder, so that one file's sidecars, or one sidecar's images, are found without listing it. Until the
 * next listing it also has those that have gone.
 */
export class FolderNames {
  /** All but the sidecars, in order of their lower case. */
  private readonly listed: string[] = [];
  /** Those that have come since, by each of their `ownerNames`. */
  private readonly later: Map<string, string> = new Map();
  private readonly sidecars: Map<string, string> = new Map();
  /** Where `wasListed` last found a name. */
  private cursor = -1;

  constructor(names: readonly string[]) {
    for (const name of names) {
      if (isSidecar(name)) append(this.sidecars, ownerOf(name), name);
      else this.listed.push(name);
    }
    this.listed.sort((a, b) => (a.toLowerCase() < b.toLowerCase() ? -1 : 1));
  }

  /** The sidecars come last. A name may come twice. */
  *all(): Iterable<string> {
    yield* this.listed;
    for (const names of this.later.values()) yield* split(names);
    for (const names of this.sidecars.values()) yield* split(names);
  }

  /** It is quick when it is asked in order. A set of a million names would take seconds to make. */
  wasListed(name: string): boolean {
    const { listed } = this;
    if (listed[++this.cursor] === name) return true;
    if (isSidecar(name)) return split(this.sidecars.get(ownerOf(name))).includes(name);
    const lower = name.toLowerCase();
    for (this.cursor = this.firstFrom(lower); listed[this.cursor]?.toLowerCase() === lower; this.cursor++)
      if (listed[this.cursor] === name) return true;
    return false;
  }

  /** Returns false if another name differs only in case: on some disks both would be found, for one file. */
  add(name: string): boolean {
    const lower = name.toLowerCase();
    const others = isSidecar(name) ? split(this.sidecars.get(ownerOf(name))) : this.imagesOf(lower);
    if (!others.includes(name)) {
      if (isSidecar(name)) append(this.sidecars, ownerOf(name), name);
      else for (const owner of ownerNames(name)) append(this.later, owner, name);
    }
    return others.every((other) => other === name || other.toLowerCase() !== lower);
  }

  /** `owner` is from `ownerOf`. */
  imagesOf(owner: string): string[] {
    const { listed } = this;
    const found = split(this.later.get(owner));
    for (const start of [owner, `${owner}.`]) {
      for (let i = this.firstFrom(start); i < listed.length; i++) {
        const lower = listed[i].toLowerCase();
        if (start === owner ? lower !== owner : !lower.startsWith(start)) break;
        if (ownerNames(lower).includes(owner)) found.push(listed[i]);
      }
    }
    return found;
  }

  sidecarsOf(image: string): string[] {
    return this.sidecars.size ? ownerNames(image).flatMap((owner) => split(this.sidecars.get(owner))) : [];
  }

  private firstFrom(lower: string): number {
    return countWhile(this.listed.length, (at) => this.listed[at].toLowerCase() < lower);
  }
}

/** One string takes a third of the memory of an array. No name has this character. */
const BETWEEN = "\0";

function append(lists: Map<string, string>, key: string, name: string): void {
  lists.set(key, lists.has(key) ? lists.get(key) + BETWEEN + name : name);
}

function split(names: string | undefined): string[] {
  return names?.split(BETWEEN) ?? [];
}
