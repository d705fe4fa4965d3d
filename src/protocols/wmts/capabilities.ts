import { CURRENT } from "../../base/periods.js";
import { type Content, type Markup, optionalTag, tag, xmlDocument } from "../../base/xml-writer.js";
import type { GlobalSettings } from "../../config/settings/tables.js";
import { getCrs, WGS84 } from "../../geo/crs.js";
import type { Box } from "../../geo/rect.js";
import { SHARED_GRIDS, scaleDenominator, type TileGrid } from "../../geo/tile-grids.js";
import { type LayerMetadata, listedMetadata, serviceTitle } from "../../layers/layer-metadata.js";
import type { Layer } from "../../layers/layers.js";
import { INFO_FORMATS } from "../shared/feature-info.js";
import { type StyleMetadata, styleMetadata } from "../shared/legend.js";
import { badParameter, OWS, XLINK } from "../shared/ows-error.js";
import { isMixed } from "../shared/picture-formats.js";
import type { RequestContext } from "../shared/request-context.js";
import { TILE_TYPES } from "./get-tile.js";

/** As the standard spells it for the Google scale set. */
const GOOGLE_CRS = "urn:ogc:def:crs:EPSG:6.18:3:3857";
const NAMESPACES = {
  xmlns: "http://www.opengis.net/wmts/1.0",
  "xmlns:ows": OWS,
  "xmlns:xlink": XLINK,
  "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
  "xsi:schemaLocation":
    "http://www.opengis.net/wmts/1.0 http://schemas.opengis.net/wmts/1.0/wmtsGetCapabilities_response.xsd",
};

/** `path` is the service's own, and `wanted` names sections, separated by commas. */
export function capabilities(
  base: string,
  path: string,
  layers: readonly Layer[],
  context: RequestContext,
  wanted = "All",
): string {
  const { state } = context;
  const { service } = state.settings.globals;
  const described = listedMetadata(layers, state);
  const grids = new Map([...SHARED_GRIDS, ...described.flatMap((one) => one.grids)].map((grid) => [grid.name, grid]));
  const sections: Record<string, Content> = {
    ServiceIdentification: tag(
      "ows:ServiceIdentification",
      {},
      description(serviceTitle(state), service.abstract, service.keywordList.keywords),
      tag("ows:ServiceType", {}, "OGC WMTS"),
      tag("ows:ServiceTypeVersion", {}, "1.0.0"),
      optionalTag("ows:Fees", service.fees),
      optionalTag("ows:AccessConstraints", service.accessConstraints),
    ),
    ServiceProvider: provider(service, serviceTitle(state), base),
    OperationsMetadata: tag(
      "ows:OperationsMetadata",
      {},
      ["GetCapabilities", "GetTile", "GetFeatureInfo"].map((name) => operation(name, context.prefix(base + path))),
    ),
    Contents: tag(
      "Contents",
      {},
      described.map((one) => layer(one, base, context)),
      Array.from(grids.values(), matrixSet),
    ),
    Themes: undefined,
  };
  const names = wanted.split(",");
  if (!names.every((name) => name === "All" || Object.hasOwn(sections, name)))
    throw badParameter("SECTIONS", wanted, `All, or some of ${Object.keys(sections).join(", ")}`);
  const content = Object.entries(sections).map(
    ([name, section]) => (names.includes(name) || names.includes("All")) && section,
  );
  const own = tag("ServiceMetadataURL", {
    "xlink:href": context.link(base + (path === "/wmts" ? "/wmts/1.0.0/WMTSCapabilities.xml" : path)),
  });
  return xmlDocument(tag("Capabilities", { ...NAMESPACES, version: "1.0.0" }, content, own));
}

function description(title: string, abstract: string | undefined, keywords: readonly string[]): Content {
  return [
    tag("ows:Title", {}, title),
    optionalTag("ows:Abstract", abstract),
    optionalTag(
      "ows:Keywords",
      keywords.map((keyword) => tag("ows:Keyword", {}, keyword)),
    ),
  ];
}

function provider({ contact, onlineResource }: GlobalSettings["service"], title: string, base: string): Markup {
  return tag(
    "ows:ServiceProvider",
    {},
    tag("ows:ProviderName", {}, contact?.person?.organization || title),
    tag("ows:ProviderSite", { "xlink:href": onlineResource.href || `${base}/` }),
    tag(
      "ows:ServiceContact",
      {},
      optionalTag("ows:IndividualName", contact?.person?.name),
      optionalTag("ows:PositionName", contact?.position),
      optionalTag("ows:ContactInfo", [
        optionalTag("ows:Phone", optionalTag("ows:Voice", contact?.telephone)),
        optionalTag("ows:Address", optionalTag("ows:ElectronicMailAddress", contact?.email)),
      ]),
    ),
  );
}

function operation(name: string, href: string): Markup {
  const encoding = tag(
    "ows:Constraint",
    { name: "GetEncoding" },
    tag("ows:AllowedValues", {}, tag("ows:Value", {}, "KVP")),
  );
  return tag(
    "ows:Operation",
    { name },
    tag("ows:DCP", {}, tag("ows:HTTP", {}, tag("ows:Get", { "xlink:href": href }, encoding))),
  );
}

function layer(
  { layer: shown, extent, lonLat, grids, dates }: LayerMetadata,
  base: string,
  context: RequestContext,
): Markup {
  const { name, title, abstract, settings, holdsHeights } = shown;
  const types = Object.entries(TILE_TYPES).filter(
    ([type, extension]) =>
      !(holdsHeights && extension === "jpg") && !(context.state.settings.http.strict && isMixed(type)),
  );
  const isDated = dates.length > 0;
  const path = `${base}/wmts/1.0.0/${encodeURIComponent(name)}/{Style}/{TileMatrixSet}/{TileMatrix}/{TileRow}/{TileCol}`;
  const boxes = Array.from(new Set(grids.map(({ crs }) => crs)), (crs) => {
    const box = getCrs(crs).id === WGS84 ? lonLat : extent.boxes.get(crs);
    return box && tag("ows:BoundingBox", { crs: urnOf(crs) }, corners(box, crs));
  });
  return tag(
    "Layer",
    {},
    description(title, abstract, settings.wmsLayer.keywordList.keywords),
    tag("ows:WGS84BoundingBox", {}, corners(lonLat, "CRS:84")),
    tag("ows:Identifier", {}, name),
    boxes,
    styleMetadata(shown, base, context).map(style),
    types.map(([type]) => tag("Format", {}, type)),
    Array.from(INFO_FORMATS.keys(), (type) => tag("InfoFormat", {}, type)),
    isDated && timeDimension(dates),
    grids.map((grid) => tag("TileMatrixSetLink", {}, tag("TileMatrixSet", {}, grid.name))),
    types.map(([format, extension]) =>
      tag("ResourceURL", {
        format,
        resourceType: "tile",
        template: context.link(`${path}.${extension}`, isDated && "time={Time}"),
      }),
    ),
  );
}

function style({ name, title, legend }: StyleMetadata, place: number): Markup {
  return tag(
    "Style",
    { isDefault: place === 0 ? "true" : undefined },
    tag("ows:Title", {}, title),
    tag("ows:Identifier", {}, name),
    legend &&
      tag("LegendURL", { format: "image/png", "xlink:href": legend.href, width: legend.width, height: legend.height }),
  );
}

function timeDimension(dates: readonly string[]): Markup {
  return tag(
    "Dimension",
    {},
    tag("ows:Identifier", {}, "Time"),
    tag("ows:UOM", {}, "ISO8601"),
    tag("Default", {}, CURRENT),
    tag("Current", {}, "true"),
    dates.map((date) => tag("Value", {}, date)),
  );
}

function matrixSet({ name, crs, origin, tileSize, levels, scaleSet, levelPrefix = "" }: TileGrid): Markup {
  return tag(
    "TileMatrixSet",
    {},
    tag("ows:Identifier", {}, name),
    tag("ows:SupportedCRS", {}, scaleSet ? GOOGLE_CRS : urnOf(crs)),
    optionalTag("WellKnownScaleSet", scaleSet),
    levels.map(({ resolution, columns, rows }, level) =>
      tag(
        "TileMatrix",
        {},
        tag("ows:Identifier", {}, `${levelPrefix}${level}`),
        tag("ScaleDenominator", {}, scaleDenominator(resolution, crs)),
        tag("TopLeftCorner", {}, position(...origin, crs)),
        tag("TileWidth", {}, tileSize),
        tag("TileHeight", {}, tileSize),
        tag("MatrixWidth", {}, columns),
        tag("MatrixHeight", {}, rows),
      ),
    ),
  );
}

function corners({ minX, minY, maxX, maxY }: Box, crs: string): Content {
  return [tag("ows:LowerCorner", {}, position(minX, minY, crs)), tag("ows:UpperCorner", {}, position(maxX, maxY, crs))];
}

/** In the system's official order of axes. */
function position(x: number, y: number, crs: string): string {
  return getCrs(crs).northFirst ? `${y} ${x}` : `${x} ${y}`;
}

function urnOf(crs: string): string {
  return crs === "CRS:84" ? "urn:ogc:def:crs:OGC:1.3:CRS84" : `urn:ogc:def:crs:${crs.replace(":", "::")}`;
}
