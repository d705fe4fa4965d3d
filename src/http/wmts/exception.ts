import { badArgument, SkyquiltError } from "../../base/errors.js";
import { tag, xmlDocument } from "../../base/xml-writer.js";

export const OWS = "http://www.opengis.net/ows/1.1";

/** A refusal for which OGC's common model has a code. */
export class OwsError extends SkyquiltError {
  readonly owsCode: string;
  readonly locator: string;

  constructor(name: string, received: string | undefined, expected: string, owsCode = "InvalidParameterValue") {
    const code = received === undefined ? "MissingParameterValue" : owsCode;
    super(
      code === "OperationNotSupported" ? "unsupported" : "bad-argument",
      badArgument(name, received, expected).message,
    );
    this.owsCode = code;
    this.locator = name;
  }
}

export function exceptionReport(error: SkyquiltError): string {
  const attributes =
    error instanceof OwsError
      ? { exceptionCode: error.owsCode, locator: error.locator }
      : { exceptionCode: error.code === "bad-argument" ? "InvalidParameterValue" : "NoApplicableCode" };
  const exception = tag("Exception", attributes, tag("ExceptionText", {}, error.message));
  return xmlDocument(tag("ExceptionReport", { xmlns: OWS, version: "1.0.0", "xml:lang": "en" }, exception));
}
