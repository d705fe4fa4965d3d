import type { Crs } from "../../geo/crs.js";
import { type Cutline, trimmedTo } from "../../geo/cutline.js";
import { withRoom } from "./columns.js";
import { Footprints } from "./footprints.js";
import { baseOf, layOut, type MosaicBase, type MosaicLayout } from "./mosaic-layout.js";
import { hiddenUnder } from "./occlusion.js";
import { stack, Tier } from "./stacking.js";

interface Mosaic {
  readonly base: MosaicBase;
  /** Differs when any of its tiers has changed. */
  readonly stamp: string;
  readonly layout: MosaicLayout;
  readonly clippedBox: MosaicLayout["box"];
}

/** Keeps a catalog's placed files in mosaics, and lays out again only those that have changed. */
export class Mosaics {
  readonly footprints: Footprints = new Footprints();
  private readonly cutline: Cutline | undefined;
  private readonly tiers: Map<string, Tier> = new Map();
  /** By id. */
  private readonly tierOf: (Tier | undefined)[] = [];
  private isShown: Uint8Array = new Uint8Array();
  /** By what their bases are made from. */
  private known: Map<string, Mosaic> = new Map();

  constructor(cutline: Cutline | undefined) {
    this.cutline = cutline;
  }

  /** For a file that has a footprint. It is not shown yet. */
  add(id: number, date: string, crs: Crs, resolution: number): void {
    let tier = this.tierOf.at(-1);
    if (tier?.date !== date || tier.crs !== crs || tier.resolution !== resolution) {
      const key = `${date} ${resolution} ${crs.id}`;
      tier = this.tiers.get(key) ?? new Tier(date, crs, resolution);
      this.tiers.set(key, tier);
    }
    while (this.tierOf.length < id) this.tierOf.push(undefined);
    this.tierOf.push(tier);
    this.isShown = withRoom(this.isShown, id + 1);
  }

  show(id: number, isShown: boolean): void {
    if (!this.tierOf[id] || this.isShown[id] === Number(isShown)) return;
    this.isShown[id] = Number(isShown);
    this.tierOf[id].change(id, isShown);
  }

  /** `ids` are all the present files, in order of their paths. */
  rebase(ids: Uint32Array, isShown: (id: number) => boolean): void {
    this.known.clear();
    this.isShown.fill(0);
    for (const tier of this.tiers.values()) tier.clear();
    for (const id of ids) {
      if (!this.tierOf[id] || !isShown(id)) continue;
      this.isShown[id] = 1;
      this.tierOf[id].base.push(id);
    }
  }

  /** Each date has mosaics of its own, and so overviews of its own. The newest is on top, and undated files lie beneath. */
  layouts(ranks: Float64Array): MosaicLayout[] {
    const byDate = new Map<string, Tier[]>();
    for (const tier of this.tiers.values()) {
      if (tier.size > 0 && !byDate.get(tier.date)?.push(tier)) byDate.set(tier.date, [tier]);
    }
    const stacked = [...byDate]
      .sort(([a], [b]) => (a < b ? 1 : -1))
      .flatMap(([, own]) => stack(own, this.footprints, ranks));
    this.known = new Map(stacked.map((tiers) => this.mosaicOf(tiers, ranks)));
    const mosaics = [...this.known.values()];
    const hidden =
      byDate.size > 1
        ? hiddenUnder(
            mosaics.map(({ layout }) => layout),
            this.footprints,
          )
        : [];
    return mosaics.map(({ layout, clippedBox }, i) => ({ ...layout, box: clippedBox, hiddenUnder: hidden[i] }));
  }

  private mosaicOf(tiers: readonly Tier[], ranks: Float64Array): [string, Mosaic] {
    const { footprints, cutline } = this;
    const [{ date, crs, resolution }] = tiers;
    const grid = tiers[0].grid(footprints, ranks);
    const inBase = tiers.flatMap((tier) => (tier.base.length > 0 ? tier.resolution : []));
    const key = `${date} ${crs.id} ${grid} ${inBase.join() || `only ${resolution}`}`;
    const stamp = tiers.map((tier) => `${tier.resolution}:${tier.revision}`).join();
    const known = this.known.get(key);
    if (known?.stamp === stamp) return [key, known];
    const base = known?.base ?? baseOf(tiers, footprints.gridOf(grid), footprints);
    const resolutionOf = (id: number): number => (this.tierOf[id] as Tier).resolution;
    const layout = layOut(tiers, base, { footprints, ranks, resolutionOf });
    return [key, { base, stamp, layout, clippedBox: cutline ? trimmedTo(cutline, layout.box, crs) : layout.box }];
  }
}
