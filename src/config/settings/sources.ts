import { isRemote } from "../../base/urls.js";
import { REGION_NAME } from "../../io/remote/s3-bucket.js";
import { attribute, element, REQUIRED, section, shape } from "../fields.js";
import { boolean, flag, matching, path, positive, text, type ValueType } from "../values.js";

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

const endpointUrl: ValueType<string> = {
  ...text,
  expected: "an http:// or https:// URL with no user or query",
  parse: (value) => (/^https?:\/\/[^@?#]+$/i.test(value) && URL.canParse(value) ? value : undefined),
};

const s3 = shape({
  endpoint: attribute(
    "endpoint",
    endpointUrl,
    undefined,
    "A store other than Amazon's. By default `AWS_ENDPOINT_URL`.",
  ),
  region: attribute(
    "region",
    matching(REGION_NAME, "a region's name"),
    undefined,
    "Where to ask first. By default `AWS_REGION`.",
  ),
  profile: attribute("profile", text, undefined, "The AWS profile to sign with, whatever the environment holds."),
  instanceRole: attribute(
    "instanceRole",
    boolean,
    false,
    "Whether to ask the EC2 instance's metadata for credentials.",
  ),
  requesterPays: attribute(
    "requesterPays",
    boolean,
    undefined,
    "Whether you agree to pay for requests. By default, if `AWS_REQUEST_PAYER` is `requester`.",
  ),
});

/** Which of a catalog's files are served. `Globals` can hold these too. */
export const sourceFields = {
  spatialIndex: section("SpatialIndex", spatialIndex, "The index of the catalog's files."),
  followLinks: element("FollowLinks", flag, false, "Follows links that lead out of the catalog's folder."),
  s3: section("S3", s3, "How an s3:// path is reached."),
};

export const pathOrUrl: ValueType<string> = {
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
  "A folder with its subfolders, one file, the http(s):// URL of one file, or an s3://bucket/prefix. Stac can take its place.",
);
