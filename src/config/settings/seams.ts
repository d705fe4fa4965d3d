import { attribute, content, element, optionalSection, shape } from "../fields.js";
import { boolean, integer, oneOf, path } from "../values.js";
import { pattern } from "./deliveries.js";

export const USUAL_FEATHER = 64;

const colorBalance = shape({
  isOn: content(boolean, true, "Whether it is on."),
  reference: attribute(
    "reference",
    pattern,
    undefined,
    "Files that match this pattern stay as they are, and the others follow them.",
  ),
});

const feather = shape({
  pixels: attribute(
    "pixels",
    integer(0, 4096),
    USUAL_FEATHER,
    "The width of the blend, in the finest files' pixels. 0 turns it off.",
  ),
});

/** `Globals` can hold these too. */
export const seamFields = {
  collars: element(
    "Collars",
    oneOf(["auto", "black", "white", "none"] as const),
    "none",
    "Which borders are found, from each file's edges inwards, and left transparent.",
  ),
  colorBalance: optionalSection(
    "ColorBalance",
    colorBalance,
    "Matches each file's colours to its neighbours', in pictures.",
  ),
  feather: optionalSection("Feather", feather, "Blends files where they overlap, in pictures."),
  cutlinesFile: element(
    "Cutlines",
    path,
    undefined,
    "A GeoJSON file. Each feature cuts the file that its `file` property names.",
  ),
};
