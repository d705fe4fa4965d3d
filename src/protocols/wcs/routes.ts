import type { FastifyInstance, FastifyReply } from "fastify";
import type { SkyquiltError } from "../../base/errors.js";
import type { Engine } from "../../engine/engine.js";
import { type Document, retryingOnChange, sendDocument, XML_TYPE } from "../shared/answer.js";
import { badParameter } from "../shared/ows-error.js";
import { Parameters } from "../shared/parameters.js";
import type { Protocol } from "../shared/protocol.js";
import { publicUrl } from "../shared/public-url.js";
import { refuse } from "../shared/status.js";
import type { WcsCall } from "./coverage.js";
import { getCoverage } from "./subsets.js";
import * as first from "./version-1.js";
import * as second from "./version-2.js";

interface Version {
  capabilities(call: WcsCall): Promise<string>;
  describeCoverage(call: WcsCall): Promise<string>;
  getCoverage(call: WcsCall): Promise<FastifyReply>;
  exceptionReport(error: SkyquiltError): Document;
}

const [FIRST, SECOND]: readonly Version[] = [first, { ...second, getCoverage }];

export const wcs: Protocol = { name: "wcs", paths: /^\/+wcs\b/, register };

function register(app: FastifyInstance, engine: Engine): void {
  app.get("/wcs", async (request, reply) => {
    const query = Parameters.of(request.url);
    let version = SECOND;
    try {
      version = negotiate(query);
      const [service, operation = "GetCapabilities"] = [query.text("SERVICE"), query.text("REQUEST")];
      if (service && service.toUpperCase() !== "WCS") throw badParameter("SERVICE", service, "WCS");
      return await retryingOnChange(engine, reply, async (context) => {
        const call = { engine, reply, context, url: `${publicUrl(request, context.state.settings)}/wcs` };
        const is = (name: string): boolean => operation.toLowerCase() === name.toLowerCase();
        if (is("GetCoverage")) return version.getCoverage(call);
        if (!is("GetCapabilities") && !is("DescribeCoverage"))
          throw badParameter(
            "REQUEST",
            operation,
            "GetCapabilities, DescribeCoverage or GetCoverage",
            "OperationNotSupported",
          );
        const body = await (is("GetCapabilities") ? version.capabilities(call) : version.describeCoverage(call));
        return sendDocument(reply, { type: XML_TYPE, body });
      });
    } catch (thrown) {
      const error = refuse(reply, thrown, engine.log);
      // QGIS shows the message only under 200, which is what 1.0.0's servers send.
      if (version === FIRST && error.code === "bad-argument") reply.code(200);
      return sendDocument(reply, version.exceptionReport(error));
    }
  });
}

/** A client of 1.1 gets 1.0.0, the highest below it. */
function negotiate(query: Parameters): Version {
  const accepted = query
    .text("ACCEPTVERSIONS")
    ?.split(",")
    .map((one) => one.trim());
  const asked = accepted ? accepted.find((one) => /^(1\.0|2\.0)(\.|$)/.test(one)) : query.text("VERSION");
  if (accepted && !asked)
    throw badParameter("ACCEPTVERSIONS", accepted.join(), "1.0.0 or 2.0.1", "VersionNegotiationFailed");
  return (asked ? Number.parseInt(asked, 10) < 2 : query.text("COVERAGE")) ? FIRST : SECOND;
}
