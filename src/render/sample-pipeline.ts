import { LRUCache } from "lru-cache";
import { unsupported } from "../base/errors.js";
import { hashOf } from "../base/hash.js";
import { layerFolder } from "../cache/layout.js";
import { PixelCache } from "../cache/pixel-cache.js";
import { displayOptions } from "../catalog/display-options.js";
import type { Item } from "../catalog/item.js";
import type { MosaicLayout } from "../catalog/mosaic-layout.js";
import { DEFAULT_FUZZINESS } from "../config/settings/imagery.js";
import type { Affine } from "../geo/affine.js";
import type { Crs } from "../geo/crs.js";
import type { Resampling } from "../raster/resampling.js";
import { bytesPerSample, type SampleType } from "../raster/sample-types.js";
import type { DisplayOptions } from "../stages/display.js";
import { Mosaic } from "../stages/mosaic.js";
import type { SampleInfo } from "../stages/ops-for.js";
import { Pyramid } from "../stages/pyramid.js";
import type { Drawing } from "../stages/resample/drawing.js";
import { reprojected } from "../stages/resample/resample.js";
import { commonType, everyBand, Samples } from "../stages/samples.js";
import type { Stage } from "../stages/stage.js";
import { CatalogMembers } from "./catalog-members.js";
import type { CatalogPipeline, Overviewed, PipelineHost } from "./catalog-pipeline.js";
import { ItemStage } from "./item-picture.js";
import { fileOverviewRules, mosaicOverviewRules, type OverviewRules } from "./overview-rules.js";

export interface SampleChoice extends Pick<SampleInfo, "alphaBand" | "premultiplied"> {
  /** Counted from 0. By default the catalog's `Bands`, or else as many as every file has. */
  readonly bands?: readonly number[];
  /** By default one that holds every file's values. */
  readonly type?: SampleType;
  /** By default the catalog's. With `nearest`, coarser levels pick values too, and never average them. */
  readonly resampling?: Resampling;
  /** By default the catalog's `UseBlackNoData`. */
  readonly blackIsNoData?: boolean;
  /** The palette that every file must have, if the samples are indexes. */
  readonly palette?: Uint8Array;
}

const ITEMS_KEPT = 1000;

/** A catalog's own values, masked, on the same grids as its pictures. Assembling opens no file. */
export class SamplePipeline {
  /** The format of every stage and drawing here. */
  readonly info: SampleInfo;
  private readonly pictures: CatalogPipeline;
  private readonly host: Pick<PipelineHost, "store" | "count"> | undefined;
  private readonly bands: readonly number[];
  private readonly resampling: Resampling;
  private readonly validity: DisplayOptions;
  private readonly stamp: string;
  private readonly parsed: LRUCache<number, Item> = new LRUCache({ max: ITEMS_KEPT });
  private readonly itemStages: LRUCache<string, Overviewed> = new LRUCache({ max: ITEMS_KEPT });
  private readonly mosaicStages: Overviewed[] = [];

  /** Overviews are stored through `host` as they are drawn. Without one, nothing is stored. */
  constructor(pictures: CatalogPipeline, choice: SampleChoice = {}, host?: Pick<PipelineHost, "store" | "count">) {
    const { catalog, snapshot, source } = pictures;
    const { headers } = snapshot.items;
    const { bands, blackIsNoData } = displayOptions(catalog);
    const type = choice.type ?? commonType(headers.map((header) => header.type));
    const fewest = headers.reduce((least, header) => Math.min(least, header.bands), headers[0]?.bands ?? 1);
    this.pictures = pictures;
    this.host = host;
    this.bands = choice.bands ?? bands ?? everyBand({ bands: fewest });
    this.resampling = choice.resampling ?? catalog.resampling;
    this.validity = { bands, blackIsNoData: choice.blackIsNoData ?? blackIsNoData };
    this.info = {
      type,
      bands: this.bands.length,
      masked: true,
      bitsPerSample: 8 * bytesPerSample(type),
      colorModel: choice.palette ? "palette" : this.bands.length === 1 ? "gray" : "bands",
      palette: choice.palette,
      alphaBand: choice.alphaBand,
      premultiplied: choice.premultiplied,
      categorical: this.resampling === "nearest",
    };
    const settings = [this.info, this.bands, this.validity, catalog.bufferMergeRule, source.place];
    this.stamp = hashOf(`samples ${JSON.stringify(settings)}`);
  }

  /** The file by itself, with every level. */
  item(item: Item): Overviewed {
    let assembled = this.itemStages.get(item.digest);
    if (!assembled) {
      const stage = new ItemStage(item, this.pictures.source, {
        info: { ...this.info, transform: item.transform, crs: item.header.crs },
        stamp: this.stamp,
        apply: (reader) => this.samplesOf(reader),
      });
      assembled = this.withLevels(stage, fileOverviewRules(item.header));
      this.itemStages.set(item.digest, assembled);
    }
    return assembled;
  }

  mosaic(index: number): Overviewed {
    this.mosaicStages[index] ??= this.assembleMosaic(this.pictures.snapshot.mosaics[index]);
    return this.mosaicStages[index];
  }

  /** Each mosaic, the top one first, on the pixels that `toMap` places in `crs`. */
  drawings(toMap: Affine, crs: Crs): Drawing[] {
    const { mosaics } = this.pictures.snapshot;
    return mosaics.map((_, index) => reprojected(this.mosaic(index).stage, toMap, crs, this.resampling));
  }

  private samplesOf(reader: Stage): Stage {
    const { bands, lossy, palette } = reader.info;
    const needed = Math.max(...this.bands, ...(this.validity.bands ?? [])) + 1;
    if (needed > bands) throw unsupported(`it has no band ${needed}`);
    if (this.info.palette && !(palette && Buffer.compare(palette, this.info.palette) === 0))
      throw unsupported("its palette differs from that of the other files");
    // As in pictures, a lossless file loses no value near no-data unless the radius was raised.
    const { method, fuzziness } = this.pictures.catalog.bufferMergeRule;
    const isFuzzy = method === "pixelNonTransparentFuzzy" && (lossy || fuzziness > DEFAULT_FUZZINESS);
    const validity = { ...this.validity, fuzziness: isFuzzy ? fuzziness : 0 };
    return new Samples(reader, { bands: this.bands, type: this.info.type, validity });
  }

  private assembleMosaic(layout: MosaicLayout): Overviewed {
    const { items } = this.pictures;
    const item = (index: number): Item => {
      const found = this.parsed.get(index) ?? items.at(index);
      this.parsed.set(index, found);
      return found;
    };
    const members = new CatalogMembers(layout, items, {
      stamp: `${this.stamp} ${layout.crs}`,
      item,
      stage: (index) => this.item(item(index)).stage,
      underlay: () => undefined,
    });
    const info = { ...this.info, transform: layout.transform, crs: layout.crs };
    const mosaic = new Mosaic(members, info, layout.firstOverview + 1, this.resampling);
    return this.withLevels(mosaic, mosaicOverviewRules(layout));
  }

  private withLevels(source: Stage, rules: OverviewRules | undefined): Overviewed {
    const { host } = this;
    const layer = layerFolder(this.pictures.catalog.name);
    const { outermost } = new Pyramid(source, (pyramid) =>
      rules && host
        ? new PixelCache(pyramid, { ...rules, kind: "overview", store: host.store, count: host.count, layer })
        : pyramid,
    );
    return { stage: outermost, overviews: outermost instanceof PixelCache ? outermost : undefined };
  }
}
