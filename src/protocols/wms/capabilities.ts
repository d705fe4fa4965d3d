import { CURRENT, firstDayOf } from "../../base/periods.js";
import { type Content, type Markup, optionalTag, tag, xmlDocument } from "../../base/xml-writer.js";
import { propertyValue } from "../../catalog/index/properties.js";
import type { ServerState } from "../../catalog/server-state.js";
import { getCrs, WEB_MERCATOR, WGS84 } from "../../geo/crs.js";
import type { Box } from "../../geo/rect.js";
import { boxAround, cornersOf } from "../../geo/rect.js";
import { type LayerMetadata, listedMetadata, serviceTitle } from "../../layers/layer-metadata.js";
import type { Layer } from "../../layers/layers.js";
import { INFO_FORMATS } from "../shared/feature-info.js";
import { type StyleMetadata, styleMetadata } from "../shared/legend.js";
import { MOST_LAYERS } from "../shared/limits.js";
import { isMixed, MEDIA_TYPES } from "../shared/picture-formats.js";
import type { RequestContext } from "../shared/request-context.js";
import { contactInformation, credits, description, onlineResource } from "./metadata.js";
import { reorderAxes, type WmsVersion } from "./version.js";

const DOCTYPE =
  '<!DOCTYPE WMT_MS_Capabilities SYSTEM "http://schemas.opengis.net/wms/1.1.1/WMS_MS_Capabilities.dtd">\n';
const NAMESPACES = {
  xmlns: "http://www.opengis.net/wms",
  "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
  "xsi:schemaLocation": "http://www.opengis.net/wms http://schemas.opengis.net/wms/1.3.0/capabilities_1_3_0.xsd",
};

const DIALECTS = {
  "1.3.0": { crs: "CRS", everywhere: [WGS84, WEB_MERCATOR, "CRS:84"], exceptions: ["XML", "INIMAGE", "BLANK"] },
  "1.1.1": {
    crs: "SRS",
    everywhere: [WGS84, WEB_MERCATOR],
    exceptions: ["xml", "inimage", "blank"].map((kind) => `application/vnd.ogc.se_${kind}`),
  },
} as const;

export function capabilitiesType(version: WmsVersion, { settings }: ServerState): string {
  return version === "1.3.0" ? "text/xml" : settings.globals.wmsCapabilitiesMime;
}

export function capabilities(
  version: WmsVersion,
  base: string,
  path: string,
  context: RequestContext,
  layers: readonly Layer[],
): string {
  const { state } = context;
  const isNew = version === "1.3.0";
  const { service, sizeConstraint } = state.settings.globals;
  const described = listedMetadata(layers, state);
  const formats = (names: Iterable<string>): Content => Array.from(names, (name) => tag("Format", {}, name));
  const operation = (name: string, types: Iterable<string>): Markup =>
    tag(
      name,
      {},
      formats(types),
      tag("DCPType", {}, tag("HTTP", {}, tag("Get", {}, onlineResource(context.prefix(`${base}${path}`))))),
    );
  // One size is stated for all layers, so it is the one that all of them allow.
  const most = (side: "width" | "height"): number =>
    described.length > 0
      ? Math.min(...described.map(({ layer }) => layer.settings.sizeConstraint[side]))
      : sizeConstraint[side];

  const content = [
    tag(
      "Service",
      {},
      tag("Name", {}, isNew ? "WMS" : "OGC:WMS"),
      description(serviceTitle(state), service.abstract, service.keywordList),
      onlineResource(service.onlineResource.href || `${base}/`),
      contactInformation(service.contact),
      optionalTag("Fees", service.fees),
      optionalTag("AccessConstraints", service.accessConstraints),
      isNew && [
        tag("LayerLimit", {}, MOST_LAYERS),
        tag("MaxWidth", {}, most("width")),
        tag("MaxHeight", {}, most("height")),
      ],
    ),
    tag(
      "Capability",
      {},
      tag(
        "Request",
        {},
        operation("GetCapabilities", [capabilitiesType(version, state)]),
        operation(
          "GetMap",
          [...MEDIA_TYPES.keys()].filter((type) => !(state.settings.http.strict && isMixed(type))),
        ),
        operation("GetFeatureInfo", INFO_FORMATS.keys()),
      ),
      tag("Exception", {}, formats(DIALECTS[version].exceptions)),
      topLayer(described, version, base, context),
    ),
  ];
  return isNew
    ? xmlDocument(tag("WMS_Capabilities", { version, ...NAMESPACES }, content))
    : xmlDocument(tag("WMT_MS_Capabilities", { version }, content), DOCTYPE);
}

/** Layers inherit its coordinate systems, so it has only those that they all share. */
function topLayer(
  described: readonly LayerMetadata[],
  version: WmsVersion,
  base: string,
  context: RequestContext,
): Markup {
  const { state } = context;
  const { topLayer: top, properties } = state.settings.globals;
  const { crs, everywhere } = DIALECTS[version];
  const shared = [...top.crs.flat(), ...(described[0]?.crsCodes ?? [])].filter((code) =>
    described.every(({ crsCodes }) => crsCodes.includes(code)),
  );
  const named = properties.map(({ name, value, text }) => ({ name, value: value ?? text ?? "" }));
  const lonLat = described.length > 0 && boxAround(described.flatMap((one) => cornersOf(one.lonLat)));
  return tag(
    "Layer",
    {},
    description(
      top.title || propertyValue(named, "wms-toplayer-Title") || serviceTitle(state),
      top.abstract,
      top.keywordList,
    ),
    Array.from(new Set([...everywhere, ...shared]), (code) => tag(crs, {}, code)),
    lonLat && geographicBox(lonLat, version),
    credits(top),
    described.map((one) => namedLayer(one, version, styleMetadata(one.layer, base, context))),
  );
}

function namedLayer(
  { layer, extent, lonLat, crsCodes, dates }: LayerMetadata,
  version: WmsVersion,
  styles: readonly StyleMetadata[],
): Markup {
  const { crs: crsName, everywhere } = DIALECTS[version];
  const codes = [...new Set([...everywhere, ...crsCodes])];
  const boxes = codes.map((code) => {
    const crs = getCrs(code);
    const box = crs.id === WGS84 ? lonLat : extent.boxes.get(code);
    const wire = box && box.minX < box.maxX && box.minY < box.maxY && reorderAxes(box, crs, version);
    return (
      wire &&
      tag("BoundingBox", { [crsName]: code, minx: wire.minX, miny: wire.minY, maxx: wire.maxX, maxy: wire.maxY })
    );
  });
  const { wmsLayer } = layer.settings;
  return tag(
    "Layer",
    { queryable: 1 },
    tag("Name", {}, layer.name),
    description(layer.title, layer.abstract, wmsLayer.keywordList),
    codes.map((code) => tag(crsName, {}, code)),
    geographicBox(lonLat, version),
    boxes,
    dates.length > 0 && timeDimension(dates, version),
    credits(wmsLayer),
    styles.map(style),
  );
}

/** A year or a month is given as its first day, which selects it too. QGIS finds no time in a bare year. */
function timeDimension(periods: readonly string[], version: WmsVersion): Content {
  const dates = [...new Set(periods.map(firstDayOf))];
  const kind = { name: "time", units: "ISO8601" };
  if (version === "1.3.0")
    return tag("Dimension", { ...kind, default: CURRENT, multipleValues: 1, current: 1 }, dates.join());
  return [tag("Dimension", kind), tag("Extent", { name: kind.name, default: CURRENT }, dates.join())];
}

function style({ name, title, legend }: StyleMetadata): Markup {
  const picture =
    legend &&
    tag(
      "LegendURL",
      { width: legend.width, height: legend.height },
      tag("Format", {}, "image/png"),
      onlineResource(legend.href),
    );
  return tag("Style", {}, tag("Name", {}, name), tag("Title", {}, title), picture);
}

function geographicBox({ minX, minY, maxX, maxY }: Box, version: WmsVersion): Markup {
  if (version === "1.1.1") return tag("LatLonBoundingBox", { minx: minX, miny: minY, maxx: maxX, maxy: maxY });
  return tag(
    "EX_GeographicBoundingBox",
    {},
    tag("westBoundLongitude", {}, minX),
    tag("eastBoundLongitude", {}, maxX),
    tag("southBoundLatitude", {}, minY),
    tag("northBoundLatitude", {}, maxY),
  );
}
