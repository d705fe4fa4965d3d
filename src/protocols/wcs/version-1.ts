// WCS 1.0.0. Boxes are x first in every CRS.
import type { FastifyReply } from "fastify";
import type { SkyquiltError } from "../../base/errors.js";
import { firstDayOf } from "../../base/periods.js";
import { type Content, type Markup, optionalTag, tag, xmlDocument } from "../../base/xml-writer.js";
import type { Box } from "../../geo/rect.js";
import { type LayerMetadata, serviceTitle } from "../../layers/layer-metadata.js";
import type { Layer } from "../../layers/layers.js";
import type { Document } from "../shared/answer.js";
import { boxInCrs, frameAt, pixelSizesOf, snappedTo } from "../shared/layer-grid.js";
import { checkBox, MOST_LAYERS } from "../shared/limits.js";
import { badParameter, OwsError, XLINK } from "../shared/ows-error.js";
import {
  bandsAmong,
  type Coverage,
  checkFormat,
  coverageOf,
  crsIn,
  findCoverage,
  idOf,
  listedCoverages,
  resamplingIn,
  sendCoverage,
  type WcsCall,
} from "./coverage.js";

const ROOT = {
  xmlns: "http://www.opengis.net/wcs",
  "xmlns:gml": "http://www.opengis.net/gml",
  "xmlns:xlink": XLINK,
  version: "1.0.0",
};
const EXCEPTION_TYPE = "application/vnd.ogc.se_xml";

export async function capabilities(call: WcsCall): Promise<string> {
  const { context, url } = call;
  const { service } = context.state.settings.globals;
  const link = tag(
    "DCPType",
    {},
    tag(
      "HTTP",
      {},
      tag("Get", {}, tag("OnlineResource", { "xlink:type": "simple", "xlink:href": context.prefix(url) })),
    ),
  );
  const sections: Record<string, (root?: typeof ROOT) => Markup> = {
    service: (root) =>
      tag(
        "Service",
        { ...root },
        optionalTag("description", service.abstract),
        tag("name", {}, "WCS"),
        tag("label", {}, serviceTitle(context.state)),
        tag("fees", {}, service.fees || "NONE"),
        tag("accessConstraints", {}, service.accessConstraints || "NONE"),
      ),
    capability: (root) =>
      tag(
        "Capability",
        { ...root },
        tag(
          "Request",
          {},
          ["GetCapabilities", "DescribeCoverage", "GetCoverage"].map((name) => tag(name, {}, link)),
        ),
        tag("Exception", {}, tag("Format", {}, EXCEPTION_TYPE)),
      ),
    contentmetadata: (root) =>
      tag(
        "ContentMetadata",
        { ...root },
        listed.map((one) => tag("CoverageOfferingBrief", {}, brief(one))),
      ),
  };
  const listed = await listedCoverages(call);
  const wanted = context.query.text("SECTION")?.split("/").at(-1)?.toLowerCase();
  if (wanted && !Object.hasOwn(sections, wanted))
    throw badParameter("SECTION", wanted, "Service, Capability or ContentMetadata");
  return xmlDocument(
    wanted
      ? sections[wanted](ROOT)
      : tag(
          "WCS_Capabilities",
          ROOT,
          Object.values(sections).map((section) => section()),
        ),
  );
}

export async function describeCoverage(call: WcsCall): Promise<string> {
  const names = call.context.query.text("COVERAGE")?.split(",");
  if (names && names.length > MOST_LAYERS) throw badParameter("COVERAGE", names.join(), `at most ${MOST_LAYERS} names`);
  const layers =
    names?.map((name) => layerNamed(call, name)) ?? (await listedCoverages(call)).map(({ layer }) => layer);
  const offerings: Markup[] = [];
  for (const layer of layers) offerings.push(offering(await coverageOf(call, layer)));
  return xmlDocument(tag("CoverageDescription", ROOT, offerings));
}

export async function getCoverage(call: WcsCall): Promise<FastifyReply> {
  const { query } = call.context;
  const coverage = await coverageOf(call, layerNamed(call, query.text("COVERAGE")));
  const { frame: own, metadata } = coverage;
  checkFormat(call, "InvalidFormat");
  const boxCrs = crsIn(call, "CRS") ?? own.crs;
  const crs = crsIn(call, "RESPONSE_CRS") ?? boxCrs;
  const written = query.text("BBOX");
  const edges = query.numbers("BBOX", written?.split(",").length === 6 ? 6 : 4, "four numbers: minx,miny,maxx,maxy");
  const given =
    edges && checkBox("BBOX", written, { minX: edges[0], minY: edges[1], maxX: edges[2], maxY: edges[3] }, 1, 1);
  const box = given ? boxInCrs(given, boxCrs, crs) : boxInCrs(own.box, own.crs, crs);
  const [width, height] = [
    ["WIDTH", "RESX", box.maxX - box.minX] as const,
    ["HEIGHT", "RESY", box.maxY - box.minY] as const,
  ].map(([size, resolution, span]) => {
    const step = query.numbers(resolution, 1, "a number")?.[0];
    return (
      query.integer(size, 1, 2 ** 31) ??
      (step === undefined ? undefined : Math.max(1, Math.round(span / Math.abs(step))))
    );
  });
  if (!width !== !height)
    throw badParameter(width ? "HEIGHT" : "WIDTH", undefined, "both WIDTH and HEIGHT, or RESX and RESY");
  const frame =
    width && height
      ? { crs, box, width, height }
      : crs.id === own.crs.id
        ? snappedTo(own, box)
        : frameAt(metadata, crs, box);
  const bands = bandsAmong(coverage, query.text("Band") ?? query.text("Bands"), "InvalidParameterValue");
  return sendCoverage(call, coverage, { frame, bands, resampling: resamplingIn(call) });
}

export function exceptionReport(error: SkyquiltError): Document {
  const own =
    error instanceof OwsError
      ? { code: error.owsCode, locator: error.locator }
      : { code: error.code === "bad-argument" ? "InvalidParameterValue" : undefined };
  const root = tag(
    "ServiceExceptionReport",
    { xmlns: "http://www.opengis.net/ogc", version: "1.2.0" },
    tag("ServiceException", own, error.message),
  );
  return { type: EXCEPTION_TYPE, body: xmlDocument(root) };
}

function layerNamed(call: WcsCall, name: string | undefined): Layer {
  const layer = findCoverage(call, name ?? "");
  if (!layer) throw badParameter("COVERAGE", name, "one that GetCapabilities lists", "CoverageNotDefined");
  return layer;
}

function corners({ minX, minY, maxX, maxY }: Box): Content {
  return [tag("gml:pos", {}, `${minX} ${minY}`), tag("gml:pos", {}, `${maxX} ${maxY}`)];
}

function brief({ layer, lonLat }: LayerMetadata): Content {
  return [
    optionalTag("description", layer.abstract),
    tag("name", {}, idOf(layer)),
    tag("label", {}, layer.title),
    tag("lonLatEnvelope", { srsName: "urn:ogc:def:crs:OGC:1.3:CRS84" }, corners(lonLat)),
  ];
}

function offering({ metadata, frame, info, bandNames }: Coverage): Markup {
  const { crs, box, width, height } = frame;
  const [across, down] = pixelSizesOf(frame);
  const grid = tag(
    "gml:RectifiedGrid",
    { dimension: 2, srsName: crs.id },
    tag(
      "gml:limits",
      {},
      tag("gml:GridEnvelope", {}, tag("gml:low", {}, "0 0"), tag("gml:high", {}, `${width - 1} ${height - 1}`)),
    ),
    ["x", "y"].map((axis) => tag("gml:axisName", {}, axis)),
    // The centre of the first pixel.
    tag("gml:origin", {}, tag("gml:pos", {}, `${box.minX + across / 2} ${box.maxY - down / 2}`)),
    [`${across} 0`, `0 ${-down}`].map((vector) => tag("gml:offsetVector", {}, vector)),
  );
  const times = optionalTag(
    "temporalDomain",
    metadata.dates.map((date) => tag("gml:timePosition", {}, firstDayOf(date))),
  );
  const named = (name: string): Content => [tag("name", {}, name), tag("label", {}, name)];
  const bands = tag(
    "AxisDescription",
    {},
    named("Band"),
    tag(
      "values",
      {},
      bandNames.map((_, band) => tag("singleValue", {}, band + 1)),
    ),
  );
  const noData = info.noData?.slice(0, 1).map((value) => tag("singleValue", {}, value));
  return tag(
    "CoverageOffering",
    {},
    brief(metadata),
    tag("domainSet", {}, tag("spatialDomain", {}, tag("gml:Envelope", { srsName: crs.id }, corners(box)), grid), times),
    tag(
      "rangeSet",
      {},
      tag("RangeSet", {}, named("Bands"), tag("axisDescription", {}, bands), optionalTag("nullValues", noData)),
    ),
    tag(
      "supportedCRSs",
      {},
      [...new Set([crs.id, ...metadata.crsCodes])].map((code) => tag("requestResponseCRSs", {}, code)),
      tag("nativeCRSs", {}, crs.id),
    ),
    tag("supportedFormats", { nativeFormat: "GeoTIFF" }, tag("formats", {}, "GeoTIFF")),
    tag(
      "supportedInterpolations",
      { default: "bilinear" },
      ["nearest neighbor", "bilinear", "bicubic"].map((name) => tag("interpolationMethod", {}, name)),
    ),
  );
}
