export { type ErrorCode, SkyquiltError } from "./base/errors.js";
export { CallbackStream, type StreamCallbacks } from "./io/streams/callback-stream.js";
export { FileStream } from "./io/streams/file-stream.js";
export { MemoryStream } from "./io/streams/memory-stream.js";
export type { Awaitable, SeekOrigin, Stream } from "./io/streams/stream.js";
export { SubStream } from "./io/streams/sub-stream.js";
export { bandMath, maskWhere, type StackOptions, stackBands } from "./library/band-filters.js";
export { type CacheOptions, cachePixels } from "./library/cache-filter.js";
export {
  type ColorSpace,
  type StretchOptions,
  selectBands,
  stretch,
  transformColor,
} from "./library/colour-filters.js";
export { type DisplayOptions, toDisplay, type WatermarkOptions, watermark } from "./library/display-filters.js";
export { type OpenOptions, openImage, openRaw, type RawLayout } from "./library/open-image.js";
export { override } from "./library/overrides.js";
export { createFilter, createImage } from "./library/own-images.js";
export {
  type Canvas,
  composite,
  embed,
  mosaic,
  type ResampleOptions,
  rescale,
  type WarpOptions,
  warp,
} from "./library/placing-filters.js";
export { type PluginOptions, skyquilt } from "./library/plugin.js";
export { type BandStatistics, type StatisticsOptions, statistics } from "./library/statistics.js";
export { applyStyle, aspect, type Style, slope } from "./library/style-filters.js";
export type * from "./library/types.js";
export { type EncodeOptions, encode, type GeoTiffOptions, writeGeoTiff } from "./library/writers.js";
