import { isRemote } from "../../base/urls.js";
import { attribute, element, REQUIRED, section, shape } from "../fields.js";
import { boolean, flag, path, positive, text, type ValueType } from "../values.js";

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
    "Seconds from one look at every file to the next, for changes that send no event, as on a network share or in a bucket.",
  ),
});

/** Which of a catalog's files are served. `Globals` can hold these too. */
export const sourceFields = {
  spatialIndex: section("SpatialIndex", spatialIndex, "The index of the catalog's files."),
  followLinks: element("FollowLinks", flag, false, "Follows links that lead out of the catalog's folder."),
};

const pathOrUrl: ValueType<string> = {
  ...path,
  expected: "a path, or an http://, https:// or s3:// URL",
  parse(value, folder) {
    if (!/^\w{2,}:\/\//.test(value)) return path.parse(value, folder);
    return isRemote(value) && URL.canParse(value) && new URL(value).host ? value : undefined;
  },
};

export const pathField = element(
  "Path",
  pathOrUrl,
  REQUIRED,
  "A folder with its subfolders, one file, the http(s):// URL of one file, or an s3://bucket/prefix.",
);
