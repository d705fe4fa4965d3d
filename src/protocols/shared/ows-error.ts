import type { ErrorCode } from "../../base/errors.js";
import { badArgument, hasCode, SkyquiltError } from "../../base/errors.js";
import { tag, xmlDocument } from "../../base/xml-writer.js";

export const OWS = "http://www.opengis.net/ows/1.1";

/** A refusal for which an OGC standard has a code. */
export class OwsError extends SkyquiltError {
  readonly owsCode: string;
  /** The parameter at fault. */
  readonly locator: string | undefined;

  constructor(owsCode: string, message: string, locator?: string, code: ErrorCode = "bad-argument") {
    super(code, message);
    this.owsCode = owsCode;
    this.locator = locator;
  }
}

/** For a parameter that is wrong or missing, with the codes and statuses of OWS Common. */
export function badParameter(
  name: string,
  received: string | undefined,
  expected: string,
  owsCode = "InvalidParameterValue",
): OwsError {
  const code = received === undefined ? "MissingParameterValue" : owsCode;
  const { message } = badArgument(name, received, expected);
  return new OwsError(code, message, name, code === "OperationNotSupported" ? "unsupported" : "bad-argument");
}

/** Gives a refusal from `attempt` its code. */
export function withOwsCode<T>(owsCode: string, attempt: () => T): T {
  try {
    return attempt();
  } catch (error) {
    throw hasCode(error, "bad-argument") ? new OwsError(owsCode, error.message) : error;
  }
}

/** As OWS Common 1.1 words it. WMS is older, and has its own. */
export function owsExceptionReport(error: SkyquiltError): string {
  const attributes =
    error instanceof OwsError
      ? { exceptionCode: error.owsCode, locator: error.locator }
      : { exceptionCode: error.code === "bad-argument" ? "InvalidParameterValue" : "NoApplicableCode" };
  const exception = tag("Exception", attributes, tag("ExceptionText", {}, error.message));
  return xmlDocument(tag("ExceptionReport", { xmlns: OWS, version: "1.0.0", "xml:lang": "en" }, exception));
}
