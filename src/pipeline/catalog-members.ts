import { LRUCache } from "lru-cache";
import type { Header } from "../catalog/index/header.js";
import type { Item } from "../catalog/index/item.js";
import { placementOf } from "../catalog/index/item.js";
import type { MosaicLayout } from "../catalog/index/mosaic-layout.js";
import type { PlacingRules } from "../catalog/index/placing.js";
import { MemberTree } from "../catalog/index/search.js";
import { type Affine, chain, invert, translation } from "../geo/affine.js";
import { getCrs } from "../geo/crs.js";
import { type Box, boxAround, cornersOf, intersectBoxes, type Point, type Rect } from "../geo/rect.js";
import type { Member, MemberIndex } from "../stages/mosaic.js";
import type { Placement } from "../stages/placement.js";
import type { Terrain, TerrainLevel } from "../stages/placing/terrain.js";
import type { ReadContext } from "../stages/read-context.js";
import { NOTHING, type Stage } from "../stages/stage.js";
import { type Mends, mender } from "./mended-member.js";
import type { PlacedStage } from "./render-mode.js";

export interface MemberStages {
  /** Differs whenever the stages would. */
  readonly stamp: string;
  readonly placing: PlacingRules;
  /** Beneath the mosaic's grid, if any of its members follows one. */
  readonly terrain?: Terrain;
  readonly mends: Mends;
  item(id: number): Item;
  shows(header: Header): boolean;
  stage(id: number): Stage;
  /** Where the stages are composed: that of the item, on the grid of one of its files. */
  open?(id: number, context: ReadContext): Promise<PlacedStage | undefined>;
  /** A second drawing of the file that goes beneath all files, if it needs one. */
  underlay(id: number): (() => Stage) | undefined;
}

export interface CatalogMember extends Member {
  readonly item: Item;
  /** Whether this is the file's second drawing, which has the pixels near no-data too. */
  readonly isUnderlay?: boolean;
}

/** A mosaic's members, found through the catalog's spatial index. */
export class CatalogMembers implements MemberIndex {
  readonly bounds: Rect;
  private readonly layout: MosaicLayout;
  private readonly stages: MemberStages;
  private readonly tree: MemberTree;
  private readonly toGrid: Affine;
  private readonly period: number;
  private readonly menders: LRUCache<number, NonNullable<Member["mend"]>> = new LRUCache({
    maxSize: 1024,
    sizeCalculation: () => 1,
  });

  constructor(layout: MosaicLayout, stages: MemberStages) {
    this.bounds = layout.bounds;
    this.layout = layout;
    this.stages = stages;
    this.tree = MemberTree.of(layout);
    this.toGrid = invert(layout.transform);
    this.period = getCrs(layout.crs).period ?? 0;
  }

  *search(box: Box): Iterable<CatalogMember> {
    const underlays: CatalogMember[] = [];
    for (const { id, world } of this.tree.search(box)) {
      const item = this.stages.item(id);
      if (!this.stages.shows(item.header)) continue;
      const onGrid = (of: Item): Placement | undefined =>
        placementOf(of, this.stages.placing)
          ?.transformed(translation(world * this.period, 0))
          .transformed(this.toGrid);
      const placement = onGrid(item) as Placement;
      const open: Member["open"] =
        this.stages.open &&
        (async (context) => {
          const placed = await this.stages.open?.(id, context);
          const own = placed && onGrid(placed.file);
          return own && { placement: own, stage: () => placed.stage };
        });
      const mend = this.menderOf(item, id, world, placement);
      yield { item, placement, open, mend, stage: () => this.stages.stage(id) };
      const underlay = this.stages.underlay(id);
      if (underlay) underlays.push({ item, placement, mend, stage: underlay, isUnderlay: true });
    }
    yield* underlays;
  }

  /** As if the mosaic had no other. */
  only({ path }: Item): MemberIndex {
    return {
      bounds: this.bounds,
      search: (box) => [...this.search(box)].filter(({ item }) => item.path === path),
      fingerprint: (box, scale) => this.fingerprint(box, scale) + path,
      terrainAt: (scale) => this.terrainAt(scale),
    };
  }

  fingerprint(box: Box, scale: number): string {
    const { count, sum } = this.tree.total(box);
    return count > 0 ? `${sum} ${this.stages.stamp}${this.terrainFingerprint(box, scale)}` : NOTHING;
  }

  terrainAt(scale: number): TerrainLevel | undefined {
    return this.stages.terrain?.at(scale);
  }

  private menderOf(item: Item, id: number, world: number, placement: Placement): Member["mend"] {
    const { mending } = item;
    if (!mending) return undefined;
    const toGrid = chain(translation(world * this.period, 0), this.toGrid);
    const mend = this.menders.get(3 * id + world) ?? mender({ ...item, mending }, placement, toGrid, this.stages.mends);
    this.menders.set(3 * id + world, mend);
    return mend;
  }

  /** Of the terrain beneath the members that it moves, and no other. */
  private terrainFingerprint(box: Box, scale: number): string {
    const terrain = this.terrainAt(scale);
    if (!terrain || !this.layout.onTerrain) return "";
    const corners: Point[] = [];
    this.tree.visit(box, ({ onTerrain }, number, minX, minY, maxX, maxY) => {
      if (onTerrain[number]) corners.push(...cornersOf(intersectBoxes(box, { minX, minY, maxX, maxY })));
    });
    return corners.length > 0 ? ` ${terrain.fingerprint(boxAround(corners))}` : "";
  }
}
