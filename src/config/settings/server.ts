import { LOG_LEVELS } from "../../base/log.js";
import { attribute, shape } from "../fields.js";
import { oneOf, positive, whole } from "../values.js";

export const imageManager = shape({
  itemCacheSize: attribute(
    "itemCacheSize",
    whole(1, 1_000_000),
    1000,
    "How many files' stages each thread keeps assembled.",
  ),
  imgCacheSize: attribute("imgCacheSize", whole(1, 100_000), 500, "How many opened images each thread keeps."),
  maxConcurrentExtractions: attribute(
    "maxConcurrentExtractions",
    whole(1, 1024),
    undefined,
    "How many threads render. By default one for each core.",
  ),
  tileMemory: attribute("tileMemory", positive, 384, "MiB of decoded source tiles that the threads keep between them."),
  timeout: attribute("timeout", positive, 120, "Seconds that one picture may take to draw."),
});

export const log = shape({
  level: attribute("level", oneOf(LOG_LEVELS), "info", "The least important messages to write."),
});
