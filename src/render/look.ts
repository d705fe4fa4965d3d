import { displayOptions } from "../catalog/display-options.js";
import type { Header, Item } from "../catalog/item.js";
import type { Snapshot } from "../catalog/snapshot.js";
import type { StyleSettings } from "../config/settings/styles.js";
import type { CatalogSettings } from "../config/settings/tables.js";
import { type ImageInfo, pictureInfo } from "../stages/image-info.js";
import { Samples } from "../stages/samples.js";
import type { Stage } from "../stages/stage.js";
import type { Place } from "./encode/encoder.js";
import { ItemPicture, type ItemSource, ItemStage } from "./item-picture.js";
import { VALUES } from "./styles/painted.js";

/** What a catalog's files are turned into before they are mosaicked: pictures, or one band's values. */
export interface Look {
  /** Styles that have the same one share their stages and overviews. */
  readonly stamp: string;
  /** Whether pixels near no-data are left out even where the mosaic has nothing beneath them. */
  readonly isBare?: boolean;
  info(place: Place): ImageInfo;
  /** An archive's older files may lack a band that a style needs. */
  shows(header: Header): boolean;
  stage(item: Item, source: ItemSource, fuzziness: number): Stage;
}

export function lookOf(catalog: CatalogSettings, snapshot: Snapshot, style?: StyleSettings): Look {
  if (!style || style.type === "bands") {
    const display = displayOptions(
      catalog,
      style ? snapshot.styleRanges?.get(style.name) : snapshot.automaticRange,
      style,
    );
    return {
      stamp: JSON.stringify(display),
      info: pictureInfo,
      shows: (header) => !display.bands?.some((band) => band >= header.bands),
      stage: (item, source, fuzziness) => new ItemPicture(item, source, { ...display, fuzziness }),
    };
  }
  const { bands, noData, blackIsNoData } = displayOptions(catalog, undefined, style);
  const band = bands?.[0] ?? 0;
  const stamp = `values ${JSON.stringify([band, bands, noData, blackIsNoData])}`;
  const info = ({ transform, crs }: Place): ImageInfo => ({ ...VALUES, transform, crs });
  return {
    stamp,
    info,
    shows: (header) => band < header.bands,
    stage: (item, source, fuzziness) =>
      new ItemStage(item, source, {
        info: info({ transform: item.transform, crs: item.header.crs }),
        stamp: `${stamp} ${fuzziness}`,
        apply: (reader) =>
          new Samples(reader, {
            bands: [band],
            type: VALUES.type,
            validity: { bands, noData, blackIsNoData, fuzziness },
          }),
      }),
  };
}
