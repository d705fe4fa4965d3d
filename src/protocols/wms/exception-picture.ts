import type { SkyquiltError } from "../../base/errors.js";
import { OUTPUT_FORMATS } from "../../encode/formats.js";
import { WGS84 } from "../../geo/crs.js";
import type { RenderJob } from "../../pipeline/job.js";
import type { RequestContext } from "../shared/request-context.js";
import { formatOf, outputOf, side } from "./get-map.js";

const SMALL_PICTURE = 2 ** 21;

/**
 * The picture that stands for an error, if the client asked for one. It throws where the request gives no usable size
 * or format. A passing failure gets none, because it must keep its status for the client to try again.
 */
export function exceptionPicture(context: RequestContext, error: SkyquiltError): RenderJob | undefined {
  const { query, state } = context;
  const kind = /^(?:application\/vnd\.ogc\.se_)?(inimage|blank)$/i.exec(query.text("EXCEPTIONS") ?? "")?.[1];
  if (!kind || !["bad-argument", "bad-file", "not-found", "unsupported"].includes(error.code)) return undefined;
  const format = formatOf(query);
  const { sizeConstraint, jpegQuality } = state.settings.globals;
  const { longestSide = Infinity } = OUTPUT_FORMATS[format];
  const width = side(query, "WIDTH", Math.min(longestSide, sizeConstraint.width));
  const height = side(query, "HEIGHT", Math.min(longestSide, sizeConstraint.height));
  // A BMP of nothing is as heavy as one of imagery, and a client with no key has earned no work.
  if (width * height > SMALL_PICTURE && (format === "bmp" || context.listedLayers().length === 0)) return undefined;
  return {
    view: { kind: "map", layers: [], crs: WGS84, box: { minX: 0, minY: 0, maxX: 1, maxY: 1 } },
    width,
    height,
    output: outputOf(query, format, jpegQuality),
    notice: kind.toLowerCase() === "inimage" ? error.message : undefined,
  };
}
