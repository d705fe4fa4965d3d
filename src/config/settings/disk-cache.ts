import { attribute, optionalSection, REQUIRED, section, shape } from "../fields.js";
import type { ValueType } from "../values.js";
import { boolean, decimal, integer, notNegative, path, positive } from "../values.js";

const pixelCache = shape({
  enabled: attribute("enabled", boolean, false, "Whether this cache is used."),
  tileWidth: attribute("tileWidth", integer(1, 4096), 200, "A block's width in pixels."),
  tileHeight: attribute("tileHeight", integer(1, 4096), 200, "A block's height in pixels."),
  utility: attribute(
    "utility",
    notNegative,
    0,
    "The least share of the touched blocks that a scene must use for them to be drawn whole.",
  ),
  maxMag: attribute(
    "maxMag",
    decimal("a number above 0 and at most 1", (value) => value > 0 && value <= 1),
    1,
    "Scenes at a higher magnification store nothing.",
  ),
});

const responseCache = shape({
  enabled: attribute("enabled", boolean, false, "Whether this cache is used."),
  memory: attribute("memory", notNegative, 128, "MiB of answers that are also kept in memory."),
});

const redisUrl: ValueType<string> = {
  expected: "a redis:// or rediss:// URL",
  schema: { base: "string" },
  parse: (value) => (/^(redis|valkey)s?:\/\/\S+$/i.test(value) && URL.canParse(value) ? value : undefined),
};

const sharedCache = shape({
  url: attribute(
    "url",
    redisUrl,
    REQUIRED,
    "The Redis or Valkey server, as redis://[user:password@]host[:port][/database].",
  ),
  enabled: attribute("enabled", boolean, true, "Whether this cache is used."),
  hours: attribute(
    "hours",
    positive,
    168,
    "How long a tile or thumbnail is kept. Other answers are kept for ten minutes.",
  ),
});

export const diskCache = shape({
  root: attribute(
    "root",
    path,
    undefined,
    "The folder for all that the server writes. By default it is in the user's cache folder.",
  ),
  size: attribute("size", positive, 512, "The most that the root may hold, in MiB."),
  interval: attribute("interval", positive, 360, "Minutes between sweeps of the root."),
  imagePixelCache: section("ImagePixelCache", pixelCache, "Keeps the pixels of single images."),
  indexPixelCache: section("IndexPixelCache", pixelCache, "Keeps the pixels of mosaics."),
  warpPixelCache: section("WarpPixelCache", pixelCache, "Keeps reprojected pixels."),
  responseCache: section(
    "ResponseCache",
    responseCache,
    "Keeps encoded answers: tiles and thumbnails at once, others when they are repeated.",
  ),
  sharedCache: optionalSection("SharedCache", sharedCache, "Encoded answers that several nodes share."),
});
