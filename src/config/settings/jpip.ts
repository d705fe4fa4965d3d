import { attribute, optionalSection, shape } from "../fields.js";
import { boolean, whole } from "../values.js";

const jpip = shape({
  enabled: attribute("enabled", boolean, true, "Whether `skyquilt serve` runs the JPIP server too."),
  port: attribute("port", whole(0, 65535), 9002, "The port to listen on."),
});

/** The top-level element of the JPIP server. */
export const jpipFields = {
  jpip: optionalSection("Jpip", jpip, "The JPIP server, which streams JPEG 2000 files to desktop viewers."),
};
