import Flatbush from "flatbush";
import { DigestSums } from "../catalog/index/digest-sums.js";
import type { Header } from "../catalog/index/header.js";
import type { Item } from "../catalog/index/item.js";
import { placementOf } from "../catalog/index/item.js";
import type { ItemTableData } from "../catalog/index/item-table.js";
import type { MosaicLayout } from "../catalog/index/mosaic-layout.js";
import type { PlacingRules } from "../catalog/index/placing.js";
import { type Affine, invert, translation } from "../geo/affine.js";
import { getCrs } from "../geo/crs.js";
import { type Box, boxAround, cornersOf, intersectBoxes, type Point, type Rect } from "../geo/rect.js";
import type { Member, MemberIndex } from "../stages/mosaic.js";
import type { Placement } from "../stages/placement.js";
import type { Terrain, TerrainLevel } from "../stages/placing/terrain.js";
import { NOTHING, type Stage } from "../stages/stage.js";

export interface MemberStages {
  /** Differs whenever the stages would. */
  readonly stamp: string;
  readonly placing: PlacingRules;
  /** Beneath the mosaic's grid, if any of its members follows one. */
  readonly terrain?: Terrain;
  item(index: number): Item;
  shows(header: Header): boolean;
  stage(index: number): Stage;
  /** A second drawing of the file that goes beneath all files, if it needs one. */
  underlay(index: number): (() => Stage) | undefined;
}

export interface CatalogMember extends Member {
  readonly item: Item;
  /** Whether this is the file's second drawing, which has the pixels near no-data too. */
  readonly isUnderlay?: boolean;
}

/** All of a mosaic's styles share them. */
const sumsByLayout = new WeakMap<MosaicLayout, DigestSums>();

/** A mosaic's members, found through the catalog's spatial index. */
export class CatalogMembers implements MemberIndex {
  readonly bounds: Rect;
  private readonly layout: MosaicLayout;
  private readonly sums: DigestSums;
  private readonly stages: MemberStages;
  private readonly tree: Flatbush;
  private readonly toGrid: Affine;
  private readonly period: number;

  constructor(layout: MosaicLayout, { digests }: ItemTableData, stages: MemberStages) {
    this.bounds = layout.bounds;
    this.layout = layout;
    this.stages = stages;
    this.tree = Flatbush.from(layout.tree);
    this.sums = sumsByLayout.get(layout) ?? new DigestSums(this.tree, layout.items, digests);
    sumsByLayout.set(layout, this.sums);
    this.toGrid = invert(layout.transform);
    this.period = getCrs(layout.crs).period ?? 0;
  }

  *search({ minX, minY, maxX, maxY }: Box): Iterable<CatalogMember> {
    const underlays: CatalogMember[] = [];
    for (const number of this.tree.search(minX, minY, maxX, maxY).sort((a, b) => a - b)) {
      const index = this.layout.items[number];
      const item = this.stages.item(index);
      if (!this.stages.shows(item.header)) continue;
      const placement = (placementOf(item, this.stages.placing) as Placement)
        .transformed(translation(this.layout.worlds[number] * this.period, 0))
        .transformed(this.toGrid);
      yield { item, placement, stage: () => this.stages.stage(index) };
      const underlay = this.stages.underlay(index);
      if (underlay) underlays.push({ item, placement, stage: underlay, isUnderlay: true });
    }
    yield* underlays;
  }

  fingerprint(box: Box, scale: number): string {
    const sum = this.sums.within(box);
    return sum ? `${sum} ${this.stages.stamp}${this.terrainFingerprint(box, scale)}` : NOTHING;
  }

  terrainAt(scale: number): TerrainLevel | undefined {
    return this.stages.terrain?.at(scale);
  }

  /** Of the terrain beneath the members that it moves, and no other. */
  private terrainFingerprint(box: Box, scale: number): string {
    const [terrain, { onTerrain }] = [this.terrainAt(scale), this.layout];
    if (!terrain || !onTerrain) return "";
    const corners: Point[] = [];
    this.tree.search(box.minX, box.minY, box.maxX, box.maxY, (number, minX, minY, maxX, maxY) => {
      if (onTerrain[number]) corners.push(...cornersOf(intersectBoxes(box, { minX, minY, maxX, maxY })));
      return false;
    });
    return corners.length > 0 ? ` ${terrain.fingerprint(boxAround(corners))}` : "";
  }
}
