// The documents of WCS 2.0.1.
import { quote, type SkyquiltError } from "../../base/errors.js";
import { type Markup, optionalTag, tag, xmlDocument } from "../../base/xml-writer.js";
import { getCrs } from "../../geo/crs.js";
import { serviceTitle } from "../../layers/layer-metadata.js";
import type { Layer } from "../../layers/layers.js";
import { isFloat } from "../../raster/sample-types.js";
import { rangeOf } from "../../raster/values.js";
import { type Document, XML_TYPE } from "../shared/answer.js";
import { pixelSizesOf, uriOf } from "../shared/layer-grid.js";
import { MOST_LAYERS } from "../shared/limits.js";
import { badParameter, OwsError, owsExceptionReport, XLINK } from "../shared/ows-error.js";
import { type Coverage, coverageOf, findCoverage, idOf, listedCoverages, type WcsCall } from "./coverage.js";

const OWS = "http://www.opengis.net/ows/2.0";
const NAMESPACES = {
  "xmlns:wcs": "http://www.opengis.net/wcs/2.0",
  "xmlns:ows": OWS,
  "xmlns:xlink": XLINK,
  "xmlns:gml": "http://www.opengis.net/gml/3.2",
  "xmlns:gmlcov": "http://www.opengis.net/gmlcov/1.0",
  "xmlns:swe": "http://www.opengis.net/swe/2.0",
};
const PROFILES = [
  "WCS/2.0/conf/core",
  "WCS_protocol-binding_get-kvp/1.0/conf/get-kvp",
  "GMLCOV_geotiff-coverages/1.0/conf/geotiff-coverage",
  "WCS_service-extension_scaling/1.0/conf/scaling",
  "WCS_service-extension_range-subsetting/1.0/conf/record-subsetting",
  "WCS_service-extension_crs/1.0/conf/crs",
  "WCS_service-extension_interpolation/1.0/conf/interpolation",
];
const SUBTYPE = "RectifiedGridCoverage";

export function layerWithId(call: WcsCall, id: string | undefined): Layer {
  if (id === undefined) throw badParameter("COVERAGEID", id, "one that GetCapabilities lists");
  const layer = findCoverage(call, id);
  if (!layer)
    throw new OwsError(
      "NoSuchCoverage",
      `No coverage is named ${quote(id)}; GetCapabilities lists them.`,
      id,
      "not-found",
    );
  return layer;
}

export async function capabilities(call: WcsCall): Promise<string> {
  const { context, url } = call;
  const { service } = context.state.settings.globals;
  const title = serviceTitle(context.state);
  const listed = await listedCoverages(call);
  const link = tag("ows:DCP", {}, tag("ows:HTTP", {}, tag("ows:Get", { "xlink:href": context.prefix(url) })));
  const systems = [...new Set(listed.flatMap(({ crsCodes }) => crsCodes))].map((code) =>
    tag("crsSupported", {}, uriOf(getCrs(code))),
  );
  const kernels = ["nearest-neighbor", "linear", "cubic"].map((name) =>
    tag("InterpolationSupported", {}, `http://www.opengis.net/def/interpolation/OGC/1/${name}`),
  );
  const summaries = listed.map(({ layer, lonLat }) =>
    tag(
      "wcs:CoverageSummary",
      {},
      tag("ows:Title", {}, layer.title),
      optionalTag("ows:Abstract", layer.abstract),
      tag(
        "ows:WGS84BoundingBox",
        {},
        tag("ows:LowerCorner", {}, `${lonLat.minX} ${lonLat.minY}`),
        tag("ows:UpperCorner", {}, `${lonLat.maxX} ${lonLat.maxY}`),
      ),
      tag("wcs:CoverageId", {}, idOf(layer)),
      tag("wcs:CoverageSubtype", {}, SUBTYPE),
    ),
  );
  return xmlDocument(
    tag(
      "wcs:Capabilities",
      { ...NAMESPACES, version: "2.0.1" },
      tag(
        "ows:ServiceIdentification",
        {},
        tag("ows:Title", {}, title),
        optionalTag("ows:Abstract", service.abstract),
        tag("ows:ServiceType", {}, "OGC WCS"),
        ["2.0.1", "1.0.0"].map((version) => tag("ows:ServiceTypeVersion", {}, version)),
        PROFILES.map((profile) => tag("ows:Profile", {}, `http://www.opengis.net/spec/${profile}`)),
        optionalTag("ows:Fees", service.fees),
        optionalTag("ows:AccessConstraints", service.accessConstraints),
      ),
      tag(
        "ows:ServiceProvider",
        {},
        tag("ows:ProviderName", {}, service.contact?.person?.organization || title),
        tag("ows:ServiceContact", {}),
      ),
      tag(
        "ows:OperationsMetadata",
        {},
        ["GetCapabilities", "DescribeCoverage", "GetCoverage"].map((name) => tag("ows:Operation", { name }, link)),
      ),
      tag(
        "wcs:ServiceMetadata",
        {},
        tag("wcs:formatSupported", {}, "image/tiff"),
        tag(
          "wcs:Extension",
          {},
          tag("CrsMetadata", { xmlns: "http://www.opengis.net/wcs/crs/1.0" }, systems),
          tag("InterpolationMetadata", { xmlns: "http://www.opengis.net/wcs/interpolation/1.0" }, kernels),
        ),
      ),
      tag("wcs:Contents", {}, summaries),
    ),
  );
}

export async function describeCoverage(call: WcsCall): Promise<string> {
  const ids = call.context.query.text("COVERAGEID")?.split(",") ?? [undefined];
  if (ids.length > MOST_LAYERS) throw badParameter("COVERAGEID", ids.join(), `at most ${MOST_LAYERS} ids`);
  const descriptions: Markup[] = [];
  for (const layer of new Set(ids.map((id) => layerWithId(call, id))))
    descriptions.push(description(await coverageOf(call, layer)));
  return xmlDocument(tag("wcs:CoverageDescriptions", NAMESPACES, descriptions));
}

export function exceptionReport(error: SkyquiltError): Document {
  return { type: XML_TYPE, body: owsExceptionReport(error, { xmlns: OWS, version: "2.0.1" }) };
}

/** The envelope follows the CRS's order of axes, and the grid has its columns first. */
function description({ layer, frame, info, bandNames }: Coverage): Markup {
  const { crs, box, width, height } = frame;
  const [id, srsName] = [idOf(layer), uriOf(crs)];
  const [across, down] = pixelSizesOf(frame);
  const pair = (x: number | string, y: number | string): string => (crs.northFirst ? `${y} ${x}` : `${x} ${y}`);
  const [x, y] = crs.geographic ? ["long", "lat"] : ["x", "y"];
  const unit = crs.geographic ? "deg" : crs.metresPerUnit === 1 ? "m" : "ft";
  const envelope = tag(
    "gml:Envelope",
    { srsName, axisLabels: pair(x, y), uomLabels: pair(unit, unit), srsDimension: 2 },
    tag("gml:lowerCorner", {}, pair(box.minX, box.minY)),
    tag("gml:upperCorner", {}, pair(box.maxX, box.maxY)),
  );
  const grid = tag(
    "gml:RectifiedGrid",
    { dimension: 2, "gml:id": `${id}.grid` },
    tag(
      "gml:limits",
      {},
      tag("gml:GridEnvelope", {}, tag("gml:low", {}, "0 0"), tag("gml:high", {}, `${width - 1} ${height - 1}`)),
    ),
    tag("gml:axisLabels", {}, `${x} ${y}`),
    tag(
      "gml:origin",
      {},
      tag(
        "gml:Point",
        { "gml:id": `${id}.origin`, srsName },
        tag("gml:pos", {}, pair(box.minX + across / 2, box.maxY - down / 2)),
      ),
    ),
    [pair(across, 0), pair(0, -down)].map((vector) => tag("gml:offsetVector", { srsName }, vector)),
  );
  const noData = info.noData?.[0];
  const nil =
    noData !== undefined &&
    tag(
      "swe:nilValues",
      {},
      tag("swe:NilValues", {}, tag("swe:nilValue", { reason: "http://www.opengis.net/def/nil/OGC/0/missing" }, noData)),
    );
  const range =
    !isFloat(info.type) &&
    tag("swe:constraint", {}, tag("swe:AllowedValues", {}, tag("swe:interval", {}, rangeOf(info.type).join(" "))));
  const fields = bandNames.map((name) =>
    tag("swe:field", { name }, tag("swe:Quantity", {}, nil, tag("swe:uom", { code: "1" }), range)),
  );
  return tag(
    "wcs:CoverageDescription",
    { "gml:id": id },
    tag("gml:boundedBy", {}, envelope),
    tag("wcs:CoverageId", {}, id),
    tag("gml:domainSet", {}, grid),
    tag("gmlcov:rangeType", {}, tag("swe:DataRecord", {}, fields)),
    tag(
      "wcs:ServiceParameters",
      {},
      tag("wcs:CoverageSubtype", {}, SUBTYPE),
      tag("wcs:nativeFormat", {}, "image/tiff"),
    ),
  );
}
