import { RESAMPLINGS } from "../../raster/resampling.js";
import { attribute, element, optionalSection, REQUIRED, section, shape } from "../fields.js";
import { boolean, decimal, flag, integer, listOf, notNegative, oneOf } from "../values.js";
import { crsCode } from "./reading.js";

export const DEFAULT_FUZZINESS = 3;

const dynamicRange = shape(
  {
    minimum: attribute("minimum", decimal("a number"), REQUIRED, "The sample that shows as black."),
    maximum: attribute("maximum", decimal("a number"), REQUIRED, "The sample that shows as white."),
  },
  ({ minimum, maximum }) =>
    minimum < maximum ? undefined : `maximum is ${maximum}; expected more than the minimum, ${minimum}`,
);

const mergeRule = shape({
  method: attribute(
    "method",
    oneOf(["pixelNonTransparentFuzzy", "pixelNonTransparent"]),
    "pixelNonTransparentFuzzy",
    "Whether a pixel near no-data counts as no-data.",
  ),
  fuzziness: attribute("fuzziness", notNegative, DEFAULT_FUZZINESS, "How near, as a distance over all bands."),
});

/** How a catalog's samples become a picture. `Globals` can hold these too. */
export const imageryFields = {
  defaultCrs: element(
    "DefaultCrs",
    crsCode,
    undefined,
    "The coordinate system of files that name none, such as `EPSG:26910`.",
  ),
  resampling: element("Resampling", oneOf(RESAMPLINGS), "bilinear", "The kernel that scales and reprojects."),
  bands: element(
    "Bands",
    listOf(
      integer(1, 4096),
      "one band or three, counted from 1, such as 4,1,2",
      ({ length }) => length === 1 || length === 3,
    ),
    undefined,
    "The bands to show. By default those that a file labels red, green and blue, or else the first three, or the first.",
  ),
  alpha: element(
    "Alpha",
    boolean,
    undefined,
    "Whether a band that is tagged as alpha is used so. By default it is, unless `Bands` are chosen from a file of four.",
  ),
  dynamicRange: optionalSection(
    "DynamicRange",
    dynamicRange,
    "The samples to show. Without it, bytes are shown as they are, and other types are stretched.",
  ),
  bufferMergeRule: section("BufferMergeRule", mergeRule, "Decides which pixels let a lower file through."),
  useBlackNoData: element(
    "UseBlackNoData",
    flag,
    false,
    "Makes black transparent in files that have no transparency of their own.",
  ),
};
