import Flatbush from "flatbush";
import { DigestSums } from "../catalog/digest-sums.js";
import type { Header, Item } from "../catalog/item.js";
import type { ItemTableData } from "../catalog/item-table.js";
import type { MosaicLayout } from "../catalog/mosaic-layout.js";
import { type Affine, applyToBox, chain, invert, translation } from "../geo/affine.js";
import { getCrs } from "../geo/crs.js";
import type { Box, Rect } from "../geo/rect.js";
import type { Member, MemberIndex } from "../stages/mosaic.js";
import { NOTHING, type Stage } from "../stages/stage.js";

export interface MemberStages {
  /** Differs whenever the stages would. */
  readonly stamp: string;
  item(index: number): Item;
  /** By default, every file is drawn. */
  shows?(header: Header): boolean;
  stage(index: number): Stage;
  /** A second drawing of the file that goes beneath all files, if it needs one. */
  underlay(index: number): (() => Stage) | undefined;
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

  *search({ minX, minY, maxX, maxY }: Box): Iterable<Member> {
    const underlays: Member[] = [];
    for (const number of this.tree.search(minX, minY, maxX, maxY).sort((a, b) => a - b)) {
      const index = this.layout.items[number];
      const { transform: toMap, header } = this.stages.item(index);
      if (this.stages.shows?.(header) === false) continue;
      const transform = chain(
        chain(toMap as Affine, translation(this.layout.worlds[number] * this.period, 0)),
        this.toGrid,
      );
      const placed = {
        transform,
        box: applyToBox(transform, { minX: 0, minY: 0, maxX: header.width, maxY: header.height }),
      };
      yield { ...placed, stage: () => this.stages.stage(index) };
      const underlay = this.stages.underlay(index);
      if (underlay) underlays.push({ ...placed, stage: underlay });
    }
    yield* underlays;
  }

  fingerprint(box: Box): string {
    const sum = this.sums.within(box);
    return sum ? `${sum} ${this.stages.stamp}` : NOTHING;
  }
}
