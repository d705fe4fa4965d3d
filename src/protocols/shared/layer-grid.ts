// A layer as one raster, and maps of it, for the protocols that name one layer in each request.
import { quote, SkyquiltError } from "../../base/errors.js";
import { pixelSizeIn } from "../../catalog/index/extent.js";
import type { ServerState } from "../../catalog/server-state.js";
import type { Output } from "../../encode/encoder.js";
import type { Engine } from "../../engine/engine.js";
import { applyToBox } from "../../geo/affine.js";
import { type Crs, getCrs, WGS84 } from "../../geo/crs.js";
import type { Box } from "../../geo/rect.js";
import { projectBox } from "../../geo/reproject.js";
import { isCode } from "../../layers/extent.js";
import { type LayerMetadata, layerMetadata } from "../../layers/layer-metadata.js";
import type { Layer } from "../../layers/layers.js";
import { outputFor } from "../../layers/selection.js";
import { watermarkOf } from "../../layers/watermark.js";
import type { Job, RenderJob } from "../../pipeline/job.js";

/** North is up. */
export interface Frame {
  readonly crs: Crs;
  readonly box: Box;
  readonly width: number;
  readonly height: number;
}

/** Throws if it has no imagery on the map. `layer` is as the config has it, with nothing selected. */
export async function requireMetadata(engine: Engine, layer: Layer, state: ServerState): Promise<LayerMetadata> {
  await engine.measure([layer], state);
  const metadata = layerMetadata(layer, state);
  if (!metadata) throw new SkyquiltError("not-found", `The layer ${quote(layer.name)} has no imagery on the map.`);
  return metadata;
}

/** The finest files' own pixels. Where their CRS has no code, pixels of that size in degrees. */
export function nativeFrame(metadata: LayerMetadata): Frame {
  const { image } = metadata.extent;
  if (image && isCode(image.crs)) {
    const { width, height } = image;
    return {
      crs: getCrs(image.crs),
      width,
      height,
      box: applyToBox(image.transform, { minX: 0, minY: 0, maxX: width, maxY: height }),
    };
  }
  return frameAt(metadata, getCrs(WGS84), metadata.lonLat);
}

/** A box in any CRS, in pixels as fine as the layer's finest. */
export function frameAt({ mosaics, extent }: LayerMetadata, crs: Crs, box: Box): Frame {
  const size = pixelSizeIn([mosaics[extent.finest]], crs);
  const [width, height] = [box.maxX - box.minX, box.maxY - box.minY].map((span) =>
    Math.max(1, Math.round(span / size)),
  );
  return { crs, box, width, height };
}

/** The frame's own pixels that a box touches. An edge that is written with too few digits takes no more. */
export function snappedTo(frame: Frame, { minX, minY, maxX, maxY }: Box): Frame {
  const [across, down] = pixelSizesOf(frame);
  const span = (low: number, high: number): number[] => {
    const first = Math.floor(low + 0.001);
    return [first, Math.max(first + 1, Math.ceil(high - 0.001))];
  };
  const { minX: west, maxY: north } = frame.box;
  const [left, right] = span((minX - west) / across, (maxX - west) / across);
  const [top, bottom] = span((north - maxY) / down, (north - minY) / down);
  const box = {
    minX: west + left * across,
    minY: north - bottom * down,
    maxX: west + right * across,
    maxY: north - top * down,
  };
  return { crs: frame.crs, box, width: right - left, height: bottom - top };
}

export function pixelSizesOf({ box, width, height }: Frame): [across: number, down: number] {
  return [(box.maxX - box.minX) / width, (box.maxY - box.minY) / height];
}

export function boxInCrs(box: Box, from: Crs, to: Crs): Box {
  const found = from.id === to.id ? box : projectBox(box, from, to).box;
  if (!found) throw new SkyquiltError("bad-argument", `The box has no place in ${quote(to.id)}.`);
  return found;
}

export function frameJob({ choices }: Layer, { crs, box, width, height }: Frame): Job {
  return { view: { kind: "map", layers: choices, crs: crs.id, box }, width, height };
}

export function pictureJob(layer: Layer, frame: Frame, output: Output, state: ServerState): RenderJob {
  return { ...frameJob(layer, frame), output: outputFor([layer], output, state), watermark: watermarkOf([layer]) };
}

/** Between our order of axes and the CRS's official one, either way. */
export function inAxisOrder(box: Box, { northFirst }: Crs): Box {
  return northFirst ? { minX: box.minY, minY: box.minX, maxX: box.maxY, maxY: box.maxX } : box;
}

export function edgesOf({ minX, minY, maxX, maxY }: Box): number[] {
  return [minX, minY, maxX, maxY];
}

export function uriOf({ id, northFirst }: Crs): string {
  const path = id === WGS84 && !northFirst ? "OGC/1.3/CRS84" : id.replace(":", "/0/");
  return `http://www.opengis.net/def/crs/${path}`;
}
