import { hashOf } from "../../base/hash.js";
import type { CatalogBand } from "../../catalog/band-table.js";
import type { Catalog } from "../../catalog/catalog.js";
import { valuesInfo } from "../../stages/maths/combined.js";
import type { ComposedMode } from "../render-mode.js";
import { type BandReading, bandStage, hasBand, readingStamp } from "./item-bands.js";

/** One band's values, after scale and offset. */
export function bandMode(catalog: Catalog, band: CatalogBand, given: BandReading): ComposedMode {
  const reading = { ...given, isCategorical: !!(given.isCategorical || band.isCategorical) };
  return {
    stamp: `band ${hashOf(JSON.stringify([readingStamp(catalog, [band]), reading]))}`,
    // A value near no-data is a value like any other.
    isBare: true,
    resampling: reading.isCategorical ? "nearest" : undefined,
    info: ({ transform, crs }) => ({
      ...valuesInfo(1, reading.type),
      transform,
      crs,
      blendsInFloat32: reading.type === "float32",
    }),
    shows: (header) => hasBand(catalog, header, band),
    compose: (item, kit) => bandStage(item, band, kit, reading),
  };
}
