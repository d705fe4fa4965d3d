// What a service says of itself.
import { getCrs, HALF_WORLD, WEB_MERCATOR } from "../../geo/crs.js";
import { browsableChoices } from "../../layers/layers.js";
import { findStyle, styleNames } from "../../layers/selection.js";
import { isFloat } from "../../raster/sample-types.js";
import { pixelSizesOf } from "../shared/layer-grid.js";
import { describeLayer } from "../shared/values.js";
import { type Call, CURRENT_VERSION } from "./call.js";
import { PIXEL_TYPES, servedType } from "./export.js";
import { envelopeOf, referenceOf } from "./geometry.js";
import { fieldList, MOST_RECORDS } from "./query.js";
import { bandNamesOf } from "./selection.js";
import { bandStatistics } from "./statistics.js";
import { tileInfo } from "./tiles.js";

const NO_CHILDREN = {
  hasHistograms: false,
  hasColormap: false,
  hasRasterAttributeTable: false,
  hasMultidimensions: false,
};

function common({ layer, frame: { box, crs }, metadata: { dates } }: Call): object {
  const extent = envelopeOf(box, crs);
  const { width, height } = layer.settings.sizeConstraint;
  // QGIS splits a larger view, and asks for a last piece of no size if the limit divides it.
  const odd = (side: number): number => Math.max(1, side - 1 + (side % 2));
  const timeExtent = [dates[0], dates.at(-1)].map((date) => Date.parse(date as string));
  return {
    currentVersion: CURRENT_VERSION,
    serviceDescription: layer.abstract ?? "",
    description: layer.abstract ?? "",
    copyrightText: layer.attribution?.title ?? "",
    ...{ extent, fullExtent: extent, initialExtent: extent, spatialReference: referenceOf(crs) },
    ...{ maxImageWidth: odd(width), maxImageHeight: odd(height) },
    timeInfo:
      dates.length > 0
        ? { startTimeField: "AcquisitionDate", endTimeField: null, timeExtent, timeReference: null }
        : undefined,
  };
}

export async function imageServer(call: Call): Promise<object> {
  if (call.isTerrain) return terrainServer(call);
  const { engine, reply, context, layer, frame } = call;
  const described = await describeLayer(
    engine,
    reply,
    { ...layer, choices: layer.choices.map(({ catalog }) => ({ catalog })) },
    context.state,
  );
  const { bands, noData } = described.info;
  const type = servedType(described.info.type);
  const [pixelSizeX, pixelSizeY] = pixelSizesOf(frame);
  const isListed = browsableChoices(layer).length === layer.choices.length;
  const styles = styleNames(layer).filter((name) => findStyle(layer, name));
  const noDataValues = noData?.every(Number.isFinite)
    ? Array.from({ length: bands }, (_, band) => noData[band] ?? noData[0])
    : undefined;
  return {
    ...common(call),
    ...{ name: layer.name, pixelSizeX, pixelSizeY, bandCount: bands, bandNames: shownNames(call, bands) },
    pixelType: Object.keys(PIXEL_TYPES)
      .find((name) => PIXEL_TYPES[name] === type)
      ?.toUpperCase(),
    serviceDataType: `esriImageServiceDataType${type === "uint8" && bands >= 3 ? "Processed" : bands === 1 && isFloat(type) ? "Elevation" : "Generic"}`,
    ...{ noDataValue: noDataValues?.[0], noDataValues, ...(await bandStatistics(call, described)), ...NO_CHILDREN },
    capabilities: isListed ? "Image,Metadata,Catalog" : "Image,Metadata",
    serviceSourceType: `esriImageServiceSourceType${isListed ? "Mosaic" : "Raster"}Dataset`,
    ...(isListed && { fields: fieldList(), objectIdField: "OBJECTID", maxRecordCount: MOST_RECORDS }),
    ...{
      defaultMosaicMethod: "None",
      allowedMosaicMethods: isListed ? "None,LockRaster,ByAttribute" : "None",
      mosaicOperator: "First",
    },
    advancedQueryCapabilities: {
      supportsPagination: true,
      supportsOrderBy: true,
      useStandardizedQueries: true,
      supportsStatistics: false,
      supportsDistinct: false,
    },
    ...{
      defaultCompressionQuality: layer.settings.jpegQuality,
      defaultResamplingMethod: "Bilinear",
      singleFusedMapCache: false,
    },
    allowRasterFunction: true,
    rasterFunctionInfos: [
      ...styles.map((name) => ({ name, description: findStyle(layer, name)?.title ?? name, help: "" })),
      { name: "None", description: "The values", help: "" },
    ],
  };
}

/** Cesium takes the extent for that of the first tile. */
function terrainServer(call: Call): object {
  const box = { minX: -HALF_WORLD, minY: -HALF_WORLD, maxX: HALF_WORLD, maxY: HALF_WORLD };
  const size = call.metadata.extent.tiled?.pixelSize;
  return {
    ...common({ ...call, frame: { ...call.frame, box, crs: getCrs(WEB_MERCATOR) } }),
    ...{
      name: `${call.layer.name}-terrain`,
      pixelSizeX: size,
      pixelSizeY: size,
      bandCount: 1,
      pixelType: "F32",
      ...NO_CHILDREN,
    },
    ...{ serviceDataType: "esriImageServiceDataTypeElevation", capabilities: "Image,Metadata", timeInfo: undefined },
    ...{ singleFusedMapCache: true, cacheType: "Elevation", tileInfo: tileInfo(call) },
  };
}

/** QGIS takes colours from these. */
function shownNames(call: Call, count: number): string[] {
  const names = bandNamesOf(call);
  return Array.from({ length: count }, (_, i) =>
    (names[i] ?? `b${i + 1}`)
      .replace(/^b(\d+)$/, "Band_$1")
      .replace(/^(red|green|blue)$/, (name) => name[0].toUpperCase() + name.slice(1)),
  );
}

export function keyProperties(call: Call): object {
  return { BandProperties: shownNames(call, bandNamesOf(call).length).map((BandName) => ({ BandName })) };
}

export function mapServer(call: Call): object {
  const { layer } = call;
  return {
    ...common(call),
    ...{ extent: undefined, mapName: layer.title, units: "esriMeters", capabilities: "Map,Query", tables: [] },
    layers: [
      {
        id: 0,
        name: layer.title,
        parentLayerId: -1,
        subLayerIds: null,
        defaultVisibility: true,
        minScale: 0,
        maxScale: 0,
      },
    ],
    supportedImageFormatTypes: "PNG32,PNG24,PNG,JPG,GIF,BMP,TIFF",
    singleFusedMapCache: true,
    tileInfo: tileInfo(call),
  };
}

export function mapLayer({ layer, frame }: Call): object {
  return {
    ...{ currentVersion: CURRENT_VERSION, id: 0, name: layer.title, type: "Raster Layer", capabilities: "Map,Query" },
    ...{
      description: layer.abstract ?? "",
      copyrightText: layer.attribution?.title ?? "",
      extent: envelopeOf(frame.box, frame.crs),
    },
    ...{ parentLayer: null, subLayers: [], defaultVisibility: true, minScale: 0, maxScale: 0 },
  };
}
