import { attribute, element, section, shape } from "../fields.js";
import { whole } from "../values.js";

const sizeConstraint = shape({
  width: attribute("width", whole(1, 32768), 8192, "The widest picture, in pixels."),
  height: attribute("height", whole(1, 32768), 8192, "The tallest picture, in pixels."),
});

/** How a catalog is offered to clients. `Globals` can hold these too. */
export const publishingFields = {
  jpegQuality: element("JpegQuality", whole(1, 100), 85, "The quality of JPEG and WebP answers."),
  sizeConstraint: section("SizeConstraint", sizeConstraint, "Larger requests are refused."),
};
