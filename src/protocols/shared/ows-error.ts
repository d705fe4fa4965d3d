import type { ErrorCode } from "../../base/errors.js";
import { badArgument, hasCode, SkyquiltError } from "../../base/errors.js";
import { tag, xmlDocument } from "../../base/xml-writer.js";

export const OWS = "http://www.opengis.net/ows/1.1";
export const XLINK = "http://www.w3.org/1999/xlink";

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
  const locator = code === "VersionNegotiationFailed" ? undefined : name;
  return new OwsError(code, message, locator, code === "OperationNotSupported" ? "unsupported" : "bad-argument");
}

/** Gives a refusal from `attempt` its code. */
export function withOwsCode<T>(owsCode: string, attempt: () => T, locator?: string): T {
  try {
    return attempt();
  } catch (error) {
    throw hasCode(error, "bad-argument") ? new OwsError(owsCode, error.message, locator) : error;
  }
}

/** As OWS Common words it, by default in 1.1. WMS is older, and has its own. */
export function owsExceptionReport(
  error: SkyquiltError,
  root: { xmlns: string; version: string } = { xmlns: OWS, version: "1.0.0" },
): string {
  const attributes =
    error instanceof OwsError
      ? { exceptionCode: error.owsCode, locator: error.locator }
      : { exceptionCode: error.code === "bad-argument" ? "InvalidParameterValue" : "NoApplicableCode" };
  const exception = tag("Exception", attributes, tag("ExceptionText", {}, error.message));
  return xmlDocument(tag("ExceptionReport", { ...root, "xml:lang": "en" }, exception));
}
