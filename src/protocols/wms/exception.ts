import type { SkyquiltError } from "../../base/errors.js";
import { tag, xmlDocument } from "../../base/xml-writer.js";
import { OwsError } from "../shared/ows-error.js";
import type { WmsVersion } from "./version.js";

const NAMESPACES = {
  xmlns: "http://www.opengis.net/ogc",
  "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
  "xsi:schemaLocation": "http://www.opengis.net/ogc http://schemas.opengis.net/wms/1.3.0/exceptions_1_3_0.xsd",
};

export function exceptionReport(version: WmsVersion, error: SkyquiltError): { type: string; body: string } {
  const exception = tag(
    "ServiceException",
    { code: error instanceof OwsError ? error.owsCode : undefined },
    error.message,
  );
  if (version === "1.1.1") {
    const doctype =
      '<!DOCTYPE ServiceExceptionReport SYSTEM "http://schemas.opengis.net/wms/1.1.1/exception_1_1_1.dtd">\n';
    return {
      type: "application/vnd.ogc.se_xml",
      body: xmlDocument(tag("ServiceExceptionReport", { version }, exception), doctype),
    };
  }
  return {
    type: "text/xml; charset=UTF-8",
    body: xmlDocument(tag("ServiceExceptionReport", { version, ...NAMESPACES }, exception)),
  };
}
