import type { OutputFormat } from "../../encode/encoder.js";
import { OUTPUT_FORMATS } from "../../encode/formats.js";
import type { Layer } from "../../layers/layers.js";

/** As capabilities list them. */
export const MEDIA_TYPES: ReadonlyMap<string, OutputFormat> = new Map([
  ["image/jpeg", "jpeg"],
  ["image/png", "png"],
  ["image/vnd.jpeg-png", "jpeg-png"],
  ["image/jpgpng", "jpeg-png"],
  ["image/webp", "webp"],
  ["image/gif", "gif"],
  ["image/tiff", "tiff"],
  ["image/bmp", "bmp"],
]);

/** What projects that were saved against other servers ask for. */
const OTHER_SPELLINGS: ReadonlyMap<string, OutputFormat> = new Map([
  ["image/jpg", "jpeg"],
  ["image/png8", "png"],
  ["image/png24", "png"],
  ["image/png32", "png"],
  ["image/vnd.jpeg-png8", "jpeg-png"],
  ["image/geotiff", "tiff"],
  ["image/x-ms-bmp", "bmp"],
]);

export const TILE_EXTENSIONS: ReadonlyMap<string, OutputFormat> = new Map([
  ["png", "png"],
  ["jpg", "jpeg"],
  ["jpeg", "jpeg"],
  ["webp", "webp"],
  ["jpgpng", "jpeg-png"],
]);

/** Parameters, as in `image/png; mode=8bit`, are passed over. */
export function formatOfMediaType(written = ""): OutputFormat | undefined {
  const type = written.split(";")[0].trim().toLowerCase();
  return MEDIA_TYPES.get(type) ?? OTHER_SPELLINGS.get(type);
}

/** The most pixels that these layers and this format allow along one side. */
export function longestSide(side: "width" | "height", layers: readonly Layer[], format: OutputFormat): number {
  let most = OUTPUT_FORMATS[format].longestSide ?? Infinity;
  for (const { settings } of layers) most = Math.min(most, settings.sizeConstraint[side]);
  return most;
}

/** Its answers have another type than the one that was asked for, which OGC's tests take for a fault. */
export function isMixed(type: string): boolean {
  return MEDIA_TYPES.get(type) === "jpeg-png";
}
