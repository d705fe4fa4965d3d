import { attribute, element, REQUIRED, section, shape } from "../fields.js";
import { boolean, flag, path, positive, text } from "../values.js";

const spatialIndex = shape({
  enabled: attribute("enabled", boolean, true, "Whether the catalog's files form a mosaic, which map protocols need."),
  classId: attribute(
    "classID",
    text,
    undefined,
    "Express Server's name for its kind of index. There is only one kind.",
  ),
  sweep: attribute(
    "sweep",
    positive,
    60,
    "Seconds between looks at every file, for changes that send no event, as on a network share.",
  ),
});

/** Which of a catalog's files are served. `Globals` can hold these too. */
export const sourceFields = {
  spatialIndex: section("SpatialIndex", spatialIndex, "The index of the catalog's files."),
  followLinks: element("FollowLinks", flag, false, "Follows links that lead out of the catalog's folder."),
};

export const pathField = element("Path", path, REQUIRED, "A folder, with its subfolders, or one file.");
