import { type Markup, tag, xmlDocument } from "../../base/xml-writer.js";
import { boxIn } from "../../catalog/extent.js";
import type { MosaicLayout } from "../../catalog/mosaic-layout.js";
import { getCrs, WEB_MERCATOR, WGS84 } from "../../geo/crs.js";
import type { Pipelines } from "../../render/pipelines.js";
import { MAP_FORMATS } from "./get-map.js";
import { reorderAxes, type WmsVersion } from "./version.js";

export function capabilities(version: WmsVersion, url: string, pipelines: Pipelines): { type: string; body: string } {
  const isNew = version === "1.3.0";
  const type = isNew ? "text/xml" : "application/vnd.ogc.wms_xml";
  const link = tag("OnlineResource", {
    "xmlns:xlink": "http://www.w3.org/1999/xlink",
    "xlink:type": "simple",
    "xlink:href": url,
  });
  const operation = (name: string, formats: readonly string[]): Markup =>
    tag(
      name,
      {},
      formats.map((format) => tag("Format", {}, format)),
      tag("DCPType", {}, tag("HTTP", {}, tag("Get", {}, link))),
    );
  const { width, height } = pipelines.settings.globals.sizeConstraint;
  const layers = pipelines.settings.catalogs
    .filter(({ name }) => !name.startsWith("."))
    .map(({ name }) => layer(name, pipelines.catalog(name).snapshot.mosaics, version));

  const content = [
    tag(
      "Service",
      {},
      tag("Name", {}, isNew ? "WMS" : "OGC:WMS"),
      tag("Title", {}, "Skyquilt"),
      link,
      isNew && [tag("MaxWidth", {}, width), tag("MaxHeight", {}, height)],
    ),
    tag(
      "Capability",
      {},
      tag("Request", {}, operation("GetCapabilities", [type]), operation("GetMap", [...MAP_FORMATS.keys()])),
      tag("Exception", {}, tag("Format", {}, isNew ? "XML" : "application/vnd.ogc.se_xml")),
      tag("Layer", {}, tag("Title", {}, "Skyquilt"), layers),
    ),
  ];
  const doctype =
    '<!DOCTYPE WMT_MS_Capabilities SYSTEM "http://schemas.opengis.net/wms/1.1.1/WMS_MS_Capabilities.dtd">\n';
  const body = isNew
    ? xmlDocument(tag("WMS_Capabilities", { version, xmlns: "http://www.opengis.net/wms" }, content))
    : xmlDocument(tag("WMT_MS_Capabilities", { version }, content), doctype);
  return { type, body };
}

function layer(name: string, mosaics: readonly MosaicLayout[], version: WmsVersion): Markup | undefined {
  const lonLat = boxIn(mosaics, getCrs(WGS84));
  if (!lonLat) return undefined;
  const crsTag = version === "1.3.0" ? "CRS" : "SRS";
  const codes = [
    ...new Set([WGS84, WEB_MERCATOR, ...mosaics.map(({ crs }) => crs).filter((id) => !id.startsWith("+"))]),
  ];
  const [west, east] = lonLat.minX < -180 || lonLat.maxX > 180 ? [-180, 180] : [lonLat.minX, lonLat.maxX];
  const [south, north] = [Math.max(-90, lonLat.minY), Math.min(90, lonLat.maxY)];
  const boxes = codes.map((code) => {
    const box = boxIn(mosaics, getCrs(code));
    const wire = box && reorderAxes(box, getCrs(code), version);
    return (
      wire && tag("BoundingBox", { [crsTag]: code, minx: wire.minX, miny: wire.minY, maxx: wire.maxX, maxy: wire.maxY })
    );
  });
  const geographic =
    version === "1.3.0"
      ? tag(
          "EX_GeographicBoundingBox",
          {},
          tag("westBoundLongitude", {}, west),
          tag("eastBoundLongitude", {}, east),
          tag("southBoundLatitude", {}, south),
          tag("northBoundLatitude", {}, north),
        )
      : tag("LatLonBoundingBox", { minx: west, miny: south, maxx: east, maxy: north });
  return tag(
    "Layer",
    {},
    tag("Name", {}, name),
    tag("Title", {}, name),
    codes.map((code) => tag(crsTag, {}, code)),
    geographic,
    boxes,
  );
}
