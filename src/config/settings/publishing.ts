import { existsSync } from "node:fs";
import { join } from "node:path";
import {
  attribute,
  content,
  element,
  ignored,
  optionalSection,
  REQUIRED,
  section,
  sections,
  shape,
} from "../fields.js";
import { boolean, flag, integer, listOf, matching, path, positive, text, type ValueType } from "../values.js";
import { gridsField } from "./grids.js";

const sizeConstraint = shape({
  width: attribute("width", integer(1, 32768), 8192, "The widest picture, in pixels."),
  height: attribute("height", integer(1, 32768), 8192, "The tallest picture, in pixels."),
});

const download = shape({
  maxMegapixels: attribute("maxMegapixels", positive, REQUIRED, "The largest, in millions of pixels."),
});

/** Express Server keeps watermarks in a folder of that name; a path from the config file works too. */
export const watermarkFile: ValueType<string> = {
  ...path,
  parse(value, folder) {
    const [kept, beside] = [join(folder, "watermarks"), folder].map((start) => path.parse(value, start));
    return kept && beside && !existsSync(kept) && existsSync(beside) ? beside : kept;
  },
};

const watermark = shape({
  name: attribute(
    "name",
    watermarkFile,
    undefined,
    "An image in the folder watermarks beside the config file, or a path. It keeps its own transparency.",
  ),
  text: content(watermarkFile, undefined, "The image, if it is not given as an attribute."),
});

const thumbSpec = shape({
  name: attribute("name", text, REQUIRED, "What getthumb's thumbspec calls it. The default is main, if there is one."),
  width: attribute("width", integer(1, 4096), REQUIRED, "The width of the box that the thumbnail fits in."),
  height: attribute("height", integer(1, 4096), REQUIRED, "Its height."),
});

const property = shape({
  name: attribute("name", text, REQUIRED, "Any name. Name and Description also become the layer's title and abstract."),
  value: attribute("value", text, undefined, "The value."),
  lang: attribute("lang", text, undefined, "The value's language, in two letters."),
  text: content(text, undefined, "The value, if it is not given as an attribute."),
});

/** How a catalog or group is offered to clients. `Globals` can hold these too. */
export const publishingFields = {
  jpegQuality: element("JpegQuality", integer(1, 100), 85, "The quality of JPEG and WebP answers."),
  sizeConstraint: section("SizeConstraint", sizeConstraint, "Larger requests are refused."),
  download: optionalSection("Download", download, "Lets downloads be larger than SizeConstraint."),
  watermark: optionalSection(
    "Watermark",
    watermark,
    "An image for the bottom right corner of every picture but thumbnails.",
  ),
  thumbSpecs: sections("ThumbSpec", thumbSpec, "A size of thumbnail, beside small (32), medium (64) and large (128)."),
  properties: sections("Property", property, "A named value that browse returns."),
  tileGrids: gridsField,
};

const NO_LIDAR = "LiDAR is not served";

/** Those that a group takes from its members. `Globals` can hold these too. */
export const catalogOnlyFields = {
  allowItemDownload: element("AllowItemDownload", flag, false, "Lets getitem send the source files."),
  browseIndexOnly: element(
    "BrowseIndexOnly",
    flag,
    false,
    "Makes browse and the viewer show the mosaic, but not list its files.",
  ),
  rawValues: element(
    "RawValues",
    boolean,
    true,
    "Whether clients may have rasters of the values. A Watermark closes them too.",
  ),
  maxWaveletSourceMp: ignored("MaxWaveletSourceMP", "files of any size are read a window at a time"),
  gradient: ignored("Gradient", NO_LIDAR),
  avgPointsPerPixel: ignored("AvgPointsPerPixel", NO_LIDAR),
  voidFillWindow: ignored("VoidFillWindow", NO_LIDAR),
  elevationRange: ignored("ElevationRange", NO_LIDAR),
};

const names = listOf(text, "names, separated by commas");

export const globalOnlyFields = {
  catalogProps: element(
    "CatalogProps",
    names,
    ["Name", "Description"],
    "The properties of a catalog that browse returns unasked.",
  ),
  itemProps: element(
    "ItemProps",
    names,
    ["Name", "Description"],
    "The properties of an item that browse returns unasked.",
  ),
  jpipRoot: element("JPIPRoot", text, undefined, "What the JPIP URLs in browse start with."),
  responseHostPort: element(
    "ResponseHostPort",
    matching(/^[^\s/?#@]*$/, "a host, with or without a port, such as maps.example:8080"),
    undefined,
    "Replaces the request's host in advertised links. Http publicUrl comes before it.",
  ),
  wmsCapabilitiesMime: element(
    "WMSCapabilitiesMime",
    matching(/^[\w.+-]+\/[\w.+-]+(;[ -~]*)?$/, "a media type, such as text/xml"),
    "application/vnd.ogc.wms_xml",
    "The media type of WMS 1.1.1 capabilities.",
  ),
};
