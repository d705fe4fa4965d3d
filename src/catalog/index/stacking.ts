import type { Crs } from "../../geo/crs.js";
import { groundMetresPerUnit } from "../../geo/reproject.js";
import type { Footprints } from "./footprints.js";

/** Resolutions in different CRSs that are this close count as equal. */
const ALIKE = 1.02;

interface Vote {
  readonly grid: number;
  /** How many more files lie on it than on any other. */
  readonly lead: number;
}

/** The files of one date, CRS and resolution: those in the index's base, and the changes since. */
export class Tier {
  readonly date: string;
  readonly crs: Crs;
  readonly resolution: number;
  /** In order of their paths. */
  base: number[] = [];
  readonly added: Set<number> = new Set();
  readonly removed: Set<number> = new Set();
  /** Counts its changes. */
  revision = 0;
  private vote: Vote | undefined;

  constructor(date: string, crs: Crs, resolution: number) {
    this.date = date;
    this.crs = crs;
    this.resolution = resolution;
  }

  get size(): number {
    return this.base.length - this.removed.size + this.added.size;
  }

  clear(): void {
    this.base = [];
    this.added.clear();
    this.removed.clear();
    this.vote = undefined;
  }

  change(id: number, isMember: boolean): void {
    const [undone, done] = isMember ? [this.removed, this.added] : [this.added, this.removed];
    if (!undone.delete(id)) done.add(id);
    this.revision++;
  }

  /** In order of their paths. */
  ids(ranks: Float64Array): number[] {
    const kept = this.base.filter((id) => !this.removed.has(id));
    return kept.concat([...this.added]).sort((a, b) => ranks[a] - ranks[b]);
  }

  /** The files that have the first and the last path. */
  ends(ranks: Float64Array): { first: number; last: number } {
    const isKept = (id: number): boolean => !this.removed.has(id);
    const ids = [this.base.find(isKept) ?? [], this.base.findLast(isKept) ?? [], [...this.added]].flat();
    ids.sort((a, b) => ranks[a] - ranks[b]);
    return { first: ids[0], last: ids[ids.length - 1] };
  }

  /** The grid that most of its files lie on. They are counted again only if the changes could have turned the vote. */
  grid({ grids }: Footprints, ranks: Float64Array): number {
    this.vote ??= voteOf(this.base, grids);
    const changes = this.added.size + this.removed.size;
    return (changes === 0 || this.vote.lead > changes ? this.vote : voteOf(this.ids(ranks), grids)).grid;
  }
}

/** Among equals, the grid that had its count first wins. */
function voteOf(ids: readonly number[], grids: Float64Array): Vote {
  const counts = new Map<number, number>();
  let [grid, most, next] = [-1, 0, 0];
  for (const id of ids) {
    const count = (counts.get(grids[id]) ?? 0) + 1;
    counts.set(grids[id], count);
    if (grids[id] !== grid) next = Math.max(next, Math.min(count, most));
    if (count <= most) continue;
    grid = grids[id];
    most = count;
  }
  return { grid, lead: most - next };
}

/**
 * Sorts one date's tiers into mosaics of one CRS each, the top one first and each with its top tier first. Finer files
 * are on top, and among equals the later path. A CRS has a second mosaic only where another's resolution lies between.
 */
export function stack(tiers: readonly Tier[], footprints: Footprints, ranks: Float64Array): Tier[][] {
  const mosaics: Tier[][] = [];
  const hasOneCrs = tiers.every(({ crs }) => crs.id === tiers[0].crs.id);
  for (const tier of hasOneCrs ? tiers : finestFirst(tiers, footprints, ranks)) {
    const last = mosaics.at(-1);
    if (last?.[0].crs.id === tier.crs.id) last.push(tier);
    else mosaics.push([tier]);
  }
  return mosaics.map((own) => own.sort((a, b) => a.resolution - b.resolution));
}

function finestFirst(tiers: readonly Tier[], footprints: Footprints, ranks: Float64Array): Tier[] {
  const metresPerUnit = new Map<string, number>();
  let rankStart = 0;
  return tiers
    .map((tier) => ({ tier, ...tier.ends(ranks) }))
    .sort((a, b) => ranks[a.first] - ranks[b.first])
    .map(({ tier, first, last }) => {
      const { crs, resolution } = tier;
      if (!metresPerUnit.has(crs.id)) metresPerUnit.set(crs.id, groundMetresPerUnit(footprints.box(first), crs));
      return { tier, last, metres: resolution * (metresPerUnit.get(crs.id) as number) };
    })
    .sort((a, b) => a.metres - b.metres)
    .map(({ tier, last, metres }, _, all) => {
      if (metres > rankStart * ALIKE) rankStart = metres;
      const hasRival = all.some(
        (other) => other.tier.crs.id !== tier.crs.id && other.metres >= rankStart && other.metres <= rankStart * ALIKE,
      );
      return { tier, last, rank: hasRival ? rankStart : metres };
    })
    .sort((a, b) => a.rank - b.rank || ranks[b.last] - ranks[a.last])
    .map(({ tier }) => tier);
}
